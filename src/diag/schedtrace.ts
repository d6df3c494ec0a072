// GODEBUG=schedtrace=N and scheddetail=1. sysmon prints these without stopping anything, so the
// figures of one line are not all from the same instant.

import { collector, PHASE } from "../gc/state.ts";
import { peek } from "../mem/atomics.ts";
import { debug, get, getFloat } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { NONE, type None } from "../mem/struct.ts";
import { counterValues } from "../sched/background/policy-counters.ts";
import { G, P, procAt, STATUS, sched, WAITING } from "../sched/layout.ts";
import { peekRunqLength } from "../sched/queues/ring.ts";
import { allGoroutines } from "../sched/running/goroutine.ts";
import { procCount, threadCount } from "../sched/state.ts";
import { WAIT_REASONS } from "../sched/wait-reasons.ts";
import { watch } from "./layout.ts";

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
    ...counterValues().map(([name, value]) => `${name}=${value}`),
  ].join(" ");
  if (debug.scheddetail === 0)
    printLine(`${summary} ${background} [${procs.slice(0, procCount()).map(queueLength).join(" ")}]`);
  else {
    const head = `${summary} ${background} gcwaiting=${Number(isWorldStopping())} sysmonwait=${peek(sched.sysmonAsleep)}`;
    const goroutines = allGoroutines().filter((g) => getFloat(g, G.id) > 0);
    const locked = goroutines.filter((g) => get(g, G.lockDepth) > 0);
    const threads = procs.map((p, i) => describeThread(p, i, locked.find((g) => homeOf(g, procs) === i) ?? NONE));
    printLine([head, ...procs.map(describeP), ...threads, ...goroutines.map((g) => describeG(g, procs))].join("\n"));
  }
  return due;
}

/** An ordinary cycle never stops the world. A heap dump and a search for leaks do. */
export function isWorldStopping(): boolean {
  return peek(watch.stop) !== 0 || (debug.gcstoptheworld !== 0 && peek(collector.phase) !== PHASE.off);
}

function queueLength(p: P): number {
  return peekRunqLength(p) + get(p, P.pinnedCount);
}

function isAwake(p: P): boolean {
  return get(p, P.status) === STATUS.running || get(p, P.status) === STATUS.waking;
}

function describeP(p: P, i: number): string {
  return (
    `  P${i}: status=${isAwake(p) ? 1 : 0} schedtick=${get(p, P.tick) >>> 0} m=${isAwake(p) ? i : -1} ` +
    `runqsize=${queueLength(p)} gfreecnt=${get(p, P.freeGoroutines)} timerslen=${get(p, P.timerCount)}`
  );
}

const idOf = (g: G | None): number => (g === NONE ? -1 : getFloat(g, G.id));

/** Several goroutines may be locked to one thread. `locked` is the first. */
function describeThread(p: P, i: number, locked: G | None): string {
  return (
    `  M${i}: p=${isAwake(p) ? i : -1} curg=${idOf(get(p, P.current))} ` +
    `spinning=${get(p, P.spinning) !== 0} blocked=${!isAwake(p)} lockedg=${idOf(locked)}`
  );
}

function threadOf(g: G, procs: P[]): number {
  return procs.findIndex((p) => get(p, P.current) === g);
}

/** The thread that a goroutine cannot leave, or -1. A lock becomes a pin only when the goroutine is suspended. */
function homeOf(g: G, procs: P[]): number {
  const running = get(g, G.lockDepth) > 0 ? threadOf(g, procs) : -1;
  return running >= 0 ? running : get(g, G.pin) - 1;
}

function describeG(g: G, procs: P[]): string {
  const status = get(g, G.status);
  const reason = status === WAITING ? (WAIT_REASONS[get(g, G.waitReason)] ?? "") : "";
  return `  G${idOf(g)}: status=${status}(${reason}) m=${threadOf(g, procs)} lockedm=${homeOf(g, procs)}`;
}
