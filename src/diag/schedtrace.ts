// GODEBUG=schedtrace=N and scheddetail=1. sysmon prints these without stopping anything, so the
// figures of one line are not all from the same instant.

import { peek } from "../mem/atomics.ts";
import { debug, get, getFloat } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { NONE } from "../mem/struct.ts";
import { allGoroutines } from "../sched/goroutine.ts";
import { G, P, procAt, STATUS, sched, WAITING } from "../sched/layout.ts";
import { counterAt, counterNames } from "../sched/policy.ts";
import { peekRunqLength } from "../sched/ring.ts";
import { procCount, threadCount } from "../sched/state.ts";
import { WAIT_REASONS } from "../sched/wait-reasons.ts";

let due = 0;

export function traceScheduler(time: number): number {
  if (time < due) return due;
  due = time + debug.schedtrace;
  const procs = Array.from({ length: threadCount() }, (_, i) => procAt(i));
  const summary =
    `SCHED ${Math.floor(time)}ms: gomaxprocs=${procCount()} idleprocs=${peek(sched.npidle)} threads=${threadCount() + 2} ` +
    `spinningthreads=${peek(sched.nmspinning)} idlethreads=${peek(sched.asleep)} runqueue=${peek(sched.runqsize)}`;
  const background = [
    `bgqsize=${peek(sched.bgqsize)}`,
    ...counterNames().map((name, i) => `${name}=${peek(counterAt(i))}`),
  ].join(" ");
  if (debug.scheddetail === 0)
    printLine(`${summary} ${background} [${procs.slice(0, procCount()).map(queueLength).join(" ")}]`);
  else {
    const head = `${summary} ${background} gcwaiting=0 nmidlelocked=0 stopwait=0 sysmonwait=${peek(sched.sysmonAsleep)}`;
    const goroutines = allGoroutines().filter((g) => getFloat(g, G.id) > 0);
    printLine(
      [head, ...procs.map(describeP), ...procs.map(describeThread), ...goroutines.map((g) => describeG(g, procs))].join(
        "\n",
      ),
    );
  }
  return due;
}

function queueLength(p: P): number {
  return peekRunqLength(p) + get(p, P.pinnedCount);
}

function isAwake(p: P): boolean {
  return get(p, P.status) === STATUS.running || get(p, P.status) === STATUS.waking;
}

function describeP(p: P, i: number): string {
  return (
    `  P${i}: status=${isAwake(p) ? 1 : 0} schedtick=${get(p, P.tick) >>> 0} syscalltick=0 m=${isAwake(p) ? i : -1} ` +
    `runqsize=${queueLength(p)} gfreecnt=${get(p, P.freeGoroutines)} timerslen=${get(p, P.timerCount)}`
  );
}

function describeThread(p: P, i: number): string {
  const current = get(p, P.current);
  return (
    `  M${i}: p=${isAwake(p) ? i : -1} curg=${current === NONE ? -1 : getFloat(current, G.id)} mallocing=0 throwing=0 preemptoff= ` +
    `locks=0 dying=0 spinning=${get(p, P.spinning) !== 0} blocked=${!isAwake(p)} lockedg=-1`
  );
}

function describeG(g: G, procs: P[]): string {
  const status = get(g, G.status);
  const reason = status === WAITING ? (WAIT_REASONS[get(g, G.waitReason)] ?? "") : "";
  const thread = procs.findIndex((p) => get(p, P.current) === g);
  return `  G${getFloat(g, G.id)}: status=${status}(${reason}) m=${thread} lockedm=${get(g, G.pin) - 1}`;
}
