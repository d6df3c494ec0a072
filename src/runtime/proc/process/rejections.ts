// Node calls a rejection unhandled if it has no handler when the event loop turns. Here the loop also turns while a goroutine
// is on its way to the `await`, because that has been preempted or has not started yet. So Node's verdict is put off
// while such a goroutine may have the promise. If no handler comes, a stand-in is rejected, and Node does with that what its flags say.

import { AsyncResource } from "node:async_hooks";
import { types } from "node:util";
import { traceLocal } from "../../../gc/marking/local-trace.ts";
import { now } from "../../../mem/clock.ts";
import { framesUnderWay, isAnyUnderWay, isWholeProgramUnderWay } from "../../../sched/running/under-way.ts";
import { rejectionMode } from "../../common/node-flags.ts";
import { OWN_LISTENER_KEY } from "../../common/protocol.ts";

export type Emit = (name: string | symbol, ...args: unknown[]) => boolean;

interface Rejection {
  reason: unknown;
  since: number;
  /** So that a listener has the promise's store of an AsyncLocalStorage. */
  context: AsyncResource;
}

/** A goroutine may spin until the rejection has been reported, which JavaScript would never let happen. */
const PATIENCE_MS = 10_000;
/** A look reads all that the goroutines hold, so the next one waits this many times as long as it took. */
const PAUSE_PER_LOOK = 10;

const { setImmediate } = globalThis;
const { nextTick } = process;

const putOff = new Map<unknown, Rejection>();
/** The promise that each stand-in is for, until Node has judged it. */
const standIns = new Map<unknown, unknown>();
const looks = { isPlanned: false, nextAt: 0, hasMainReturned: false };

/** Wraps `process.emit`, through which Node gives its verdicts. */
export function withPatientRejections(emit: Emit): Emit {
  const mode = rejectionMode();
  // In this mode Node prints its warning whatever the answer is, and the program goes on.
  if (mode === "warn") return emit;
  // In strict mode an exception comes first, and does not say which promise it is about.
  const isStrict = mode === "strict";
  const mayPutOff = (): boolean => isAnyUnderWay() && !(isStrict && standIns.size !== 0);
  return (name, ...args) => {
    if (name === "rejectionHandled") return putOff.delete(args[0]) || emit(name, ...args);
    if (name !== "unhandledRejection")
      return (isStrict && args[1] === "unhandledRejection" && mayPutOff()) || emit(name, ...args);
    const [reason, promise] = args;
    const original = standIns.get(promise);
    if (standIns.delete(promise)) return emit(name, reason, original);
    return types.isPromise(promise) && mayPutOff() ? keep(promise, reason) : emit(name, ...args);
  };
}

function keep(promise: unknown, reason: unknown): true {
  putOff.set(promise, { reason, since: now(), context: new AsyncResource("gort") });
  // Before any goroutine goes on, and once for all the rejections of this turn.
  if (!looks.isPlanned) nextTick(look);
  looks.isPlanned = true;
  return true;
}

function look(): void {
  if (putOff.size !== 0 && (now() >= looks.nextAt || !isAnyUnderWay())) reportAbandoned();
  looks.isPlanned = putOff.size !== 0;
  if (looks.isPlanned) setImmediate(look);
}

function reportAbandoned(): void {
  const began = now();
  // Then Node would not have turned its loop at all, so it does not matter where the promise is kept.
  const isLikeNode = !looks.hasMainReturned && isWholeProgramUnderWay();
  const isListenedFor =
    process.listeners("unhandledRejection").some((listener) => !(OWN_LISTENER_KEY in listener)) ||
    process.listenerCount("uncaughtException") > 1;
  let inReach: Set<unknown> | undefined;
  for (const [promise, rejection] of putOff) {
    const isOld = began - rejection.since > PATIENCE_MS;
    if (isLikeNode && !isOld) continue;
    inReach ??= rejectionsInReach();
    if (!inReach.has(promise) || (isOld && isListenedFor)) report(promise, rejection);
  }
  looks.nextAt = began + PAUSE_PER_LOOK * (now() - began);
}

function rejectionsInReach(): Set<unknown> {
  const found = new Set<unknown>();
  const note = (object: object): void => void (putOff.has(object) && found.add(object));
  traceLocal(framesUnderWay(), () => {}, [], note);
  return found;
}

function report(promise: unknown, { reason, context }: Rejection): void {
  putOff.delete(promise);
  context.runInAsyncScope(() => standIns.set(Promise.reject(reason), promise));
}

/** The next turn of the event loop is the last, so it reports what no goroutine is seen to have. */
export function hurryRejections(): void {
  looks.hasMainReturned = true;
  looks.nextAt = 0;
}
