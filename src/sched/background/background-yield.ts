// backgroundYield. The usual call reads a few shared words and returns. Reading the clock costs ten
// times that, so it happens only every so many calls, which are tuned to take about 10 µs.

import { peek } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { bumpFloat, get } from "../../mem/memory.ts";
import { OBSERVED, observeYield } from "../../mem/observer.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { runtimeSite, type Step, save } from "../../values/suspension.ts";
import { nextTimer } from "../idling/timers.ts";
import { G, mailbox, P, procAt, sched } from "../layout.ts";
import { enqueueGlobal, enqueueLast, ready } from "../queues/run-queue.ts";
import { EAGER } from "../running/depth.ts";
import { blocking } from "../running/native.ts";
import { currentG, park, stepAside } from "../running/park.ts";
import { passTurn } from "../running/safepoint.ts";
import { proc, thread, threadCount } from "../state.ts";
import { WAIT } from "../wait-reasons.ts";
import { hasBackground, noteYield, pushBackground } from "./background-queue.ts";
import { overdue } from "./longest-park.ts";
import { active, observed, shouldYield } from "./policy.ts";
import type { Queue } from "./policy-types.ts";
import { holdsWantedLock } from "./wanted-locks.ts";

const CLOCK_EVERY_MS = 0.01;
const MAX_CALLS_PER_READING = 4096;
/** Another P's timer is left to that P for this long, so that one timer does not park everybody. */
const GRACE_MS = 0.05;
/** Finished I/O shows only in a turn of the event loop, which takes about 5 µs. */
const TURN_EVERY_MS = 0.2;

const pacing = { callsPerReading: 1, switches: -1, runningSince: 0, lastTurn: 0, requeuedAt: -1 };

/** The goroutine that this P parked for the policy, until the P finds its next one. */
export const lastParked = { g: NONE as G | None };

function yieldIfAsked(depth: number, _closure: unknown, _self: undefined, fairnessMs?: number): Step<number> {
  if (OBSERVED) observeYield();
  if (--thread.yieldCountdown < 0) return yieldAfterReadingClock(depth, fairnessMs);
  return active.restsWhenQuiet === true && isQuiet() ? 0 : askPolicy();
}

/** A stale answer makes a goroutine yield a few calls late. */
function isQuiet(): boolean {
  const queued = (peek(at(proc, P.head)) ^ get(proc, P.tail)) | peek(at(proc, P.runnext));
  const pinned = peek(at(proc, P.inbox)) | get(proc, P.pinnedCount);
  return (queued | pinned | peek(sched.runqsize) | (peek(mailbox.written) ^ peek(mailbox.read))) === 0;
}

function askPolicy(): Step<number> {
  const answer = shouldYield();
  return answer ? makeWay(answer, true) : 0;
}

function yieldAfterReadingClock(depth: number, fairnessMs: number | undefined): Step<number> {
  if (fairnessMs !== undefined && !(typeof fairnessMs === "number" && fairnessMs >= 0)) {
    throw new RangeError(
      `backgroundYield: fairnessMs is a number of milliseconds from 0 up, not ${String(fairnessMs)}`,
    );
  }
  readClock();
  noteYield(currentG(), observed.clock);
  const answer = askAfterSwitch();
  if (answer) return makeWay(answer, true);
  if (fairnessMs !== undefined && observed.clock - pacing.runningSince >= fairnessMs && hasBackground())
    return makeWay(true, false);
  if (depth >= EAGER || !isTurnDue()) return 0;
  pacing.lastTurn = observed.clock;
  return passTurn(0);
}

/** The first call after a switch always reads the clock, so no other has a requeue to tell of. */
function askAfterSwitch(): boolean | Queue {
  observed.requeued = pacing.requeuedAt === get(proc, P.switches);
  pacing.requeuedAt = -1;
  const answer = shouldYield();
  observed.requeued = false;
  return answer;
}

function readClock(): void {
  const time = now();
  const calls = pacing.callsPerReading;
  if (pacing.switches === get(proc, P.switches)) {
    const ideal = (calls * CLOCK_EVERY_MS) / (time - observed.clock);
    pacing.callsPerReading = Math.max(1, Math.min(ideal, 2 * calls, MAX_CALLS_PER_READING) | 0);
  } else {
    pacing.switches = get(proc, P.switches);
    pacing.runningSince = time;
    pacing.callsPerReading = 1;
  }
  thread.yieldCountdown = pacing.callsPerReading - 1;
  observed.clock = time;
  let earliest = nextTimer(proc);
  for (let i = 0; i < threadCount(); i++) earliest = Math.min(earliest, nextTimer(procAt(i)) + GRACE_MS);
  observed.timerDue = earliest <= time;
}

/** Whether I/O may have finished on this thread, and the policy would make way for it if it had. */
function isTurnDue(): boolean {
  if (thread.nativeWaits + get(proc, P.hasNativeWork) === 0 || observed.clock - pacing.lastTurn < TURN_EVERY_MS)
    return false;
  observed.supposePinnedWork = true;
  try {
    return Boolean(shouldYield());
  } finally {
    observed.supposePinnedWork = false;
  }
}

function queueFor(answer: true | Queue, forPolicy: boolean): Queue {
  if (answer === "background" || answer === "global" || answer === "local") return answer;
  // A fairness turn is for those on bgq, and a P that has a goroutine in any other queue would not take them.
  return forPolicy ? (active.policy.queue ?? "background") : "background";
}

function makeWay(answer: true | Queue, forPolicy: boolean): Step<number> {
  const g = currentG();
  if (get(g, G.lockDepth) > 0 || (g === overdue.running && observed.clock < overdue.runsUntil)) return 0;
  let queue = queueFor(answer, forPolicy);
  if (queue === "background" && holdsWantedLock(g)) {
    // It steps aside only for a goroutine that it has woken, which may be the next in line for that lock.
    if (peek(at(proc, P.runnext)) === NONE) return 0;
    queue = "local";
  }
  const time = now();
  noteYield(g, time);
  observed.timerDue = false;
  lastParked.g = forPolicy ? g : NONE;
  bumpFloat(proc, P.backgroundParks, 1);
  if (queue === "background") park(WAIT["background yield"], parkUnlessWanted, undefined);
  else stepAside(queue === "global" ? enqueueGlobal : enqueueLast);
  return save(AFTER_PARK, [time, queue === "local"]);
}

function parkUnlessWanted(g: G): void {
  if (!pushBackground(g)) ready(g);
}

const AFTER_PARK = runtimeSite("gort.backgroundYield", ([since, requeued]: [number, boolean]) => {
  const parkedMs = Math.max(now() - since, 1e-6);
  bumpFloat(proc, P.backgroundMs, parkedMs);
  if (requeued) pacing.requeuedAt = get(proc, P.switches);
  return parkedMs;
});

/**
 * Parks the caller on the background queue if the yield policy sees foreground work waiting.
 * With `fairnessMs`, also makes way for parked background goroutines after running that long.
 * Resolves to the milliseconds spent parked, 0 when it did not park.
 */
export const backgroundYield: (fairnessMs?: number) => Promise<number> = blocking("backgroundYield", yieldIfAsked);
