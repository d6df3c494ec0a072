// Goroutines that work on one job. One that is over the limit is parked at birth, so it starts in its turn and on any P,
// whether or not its `go` is awaited. In the queue each of those is followed by the goroutine that waits in that `go`.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef } from "../../heap/barrier.ts";
import { defineAlignedType, TYPE } from "../../heap/types.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { bump, get, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, at, int, NONE, type Ref, ref, struct, value, type Word } from "../../mem/struct.ts";
import type { G } from "../../sched/layout.ts";
import { enqueue, ready, readyLast } from "../../sched/queues/run-queue.ts";
import { SYSTEM_ID } from "../../sched/running/goroutine.ts";
import { promised } from "../../sched/running/native.ts";
import { parkOn, parkUnstarted, RESUME_WITH_NOTHING } from "../../sched/running/park.ts";
import { type Ending, prepareGo, takeStartSite } from "../../sched/running/spawn.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { type AnyFunction, builtinClass } from "../../values/code.ts";
import { decode } from "../../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { outcome, runtimeSite, type Step, save } from "../../values/suspension.ts";
import { CANCELED, cancel, type Node } from "../contexts/cancellation.ts";
import { Context, wrapContext } from "../contexts/context.ts";
import { gate, gateIn, gateLock, unlockAndWakeAll, waitAt } from "../gate.ts";
import { checkInteger } from "../integer.ts";
import { checkOptions } from "../options.ts";
import { firstWaiterOf, goroutineOf, ownWaiter, pushLast, queue, takeWaiter, type Waiter } from "../waiters.ts";
import { encodeOutcome } from "./task.ts";

type Group = Ref<"ErrGroup">;
/** The gate's lock guards all that changes. */
const Group = struct("ErrGroup", {
  header: int,
  context: ref<"Context">(),
  limit: int,
  running: int,
  hasFailed: int,
  error: value,
  overLimit: queue,
  gate,
});
const GROUP_TYPE = defineAlignedType(TYPE.ErrGroup, Group.layout);
const NO_LIMIT = 2 ** 31 - 1;
const STARTED = Promise.resolve();

function lockOf(group: Group): Address {
  return gateLock(gateIn(group, Group.gate));
}

/** With the lock held. */
function takeRoom(group: Group): boolean {
  if (get(group, Group.running) === get(group, Group.limit)) return false;
  bump(group, Group.running, 1);
  return true;
}

/** Starts the goroutine that `make` prepares with this ending, if the limit allows. */
export function tryStart(handle: ErrGroup, make: (ending: Ending) => G): boolean {
  const group = addressOf(handle);
  lock(lockOf(group));
  const hasRoom = takeRoom(group);
  unlock(lockOf(group));
  if (!hasRoom) return false;
  if (RACE && get(group, Group.limit) !== NO_LIMIT) race.acquire(group);
  try {
    enqueue(make({ site: FINISH, values: [handle] }), true);
  } catch (error) {
    leave(group);
    throw error;
  }
  return true;
}

function goOverLimit(
  _depth: number,
  _closure: unknown,
  handle: ErrGroup,
  site: number,
  fn: AnyFunction,
  args: unknown[],
): Step<void> {
  const g = prepareGo(site, fn, args, { site: FINISH, values: [handle] });
  const group = addressOf(handle);
  lock(lockOf(group));
  parkUnstarted(g, group, WAIT["ErrGroup limit"]);
  if (takeRoom(group)) {
    unlock(lockOf(group));
    return ready(g);
  }
  pushLast(at(group, Group.overLimit), firstWaiterOf(g));
  pushLast(at(group, Group.overLimit), ownWaiter());
  return parkOn(group, WAIT["sync.ErrGroup.Go"], lockOf(group), RESUME_WITH_NOTHING);
}

function go(depth: number, closure: unknown, handle: ErrGroup, fn: AnyFunction, ...args: unknown[]): Step<void> {
  const site = takeStartSite();
  if (tryStart(handle, (ending) => prepareGo(site, fn, args, ending))) return undefined;
  return goOverLimit(depth, closure, handle, site, fn, args);
}

/** Gives a goroutine's room to the first that waits for some. */
function leave(group: Group): void {
  lock(lockOf(group));
  const next = takeWaiter(at(group, Group.overLimit));
  if (next === NONE) {
    bump(group, Group.running, -1);
    return get(group, Group.running) === 0 ? unlockAndWakeAll(gateIn(group, Group.gate)) : unlock(lockOf(group));
  }
  const starter = takeWaiter(at(group, Group.overLimit)) as Waiter;
  unlock(lockOf(group));
  ready(goroutineOf(next));
  readyLast(goroutineOf(starter));
}

function fail(group: Group, error: Word): void {
  lock(lockOf(group));
  const isFirst = get(group, Group.hasFailed) === 0;
  set(group, Group.hasFailed, 1);
  if (isFirst) setRef(group, Group.error, error);
  unlock(lockOf(group));
  if (isFirst) cancel(get(group, Group.context) as Node, CANCELED, error);
}

const FINISH: number = runtimeSite("", ([handle]: [ErrGroup]) => {
  if (outcome.threw) fail(addressOf(handle), encodeOutcome().word);
  outcome.value = undefined;
  if (RACE) race.release(addressOf(handle));
  leave(addressOf(handle));
});

export function waitForGroup(_depth: number, _closure: unknown, handle: ErrGroup): Step<void> {
  const group = addressOf(handle);
  lock(lockOf(group));
  if (get(group, Group.running) > 0) {
    waitAt(gateIn(group, Group.gate), group, WAIT["sync.ErrGroup.Wait"]);
    return save(AFTER_WAIT, [handle]);
  }
  unlock(lockOf(group));
  return conclude(group);
}

const AFTER_WAIT = runtimeSite("gort.ErrGroup.wait", ([handle]: [ErrGroup]) => conclude(addressOf(handle)));

function conclude(group: Group): void {
  lock(lockOf(group));
  const hasFailed = get(group, Group.hasFailed) !== 0;
  unlock(lockOf(group));
  if (RACE) race.acquire(group);
  cancel(get(group, Group.context) as Node, CANCELED, get(group, Group.error));
  if (hasFailed) throw decode(get(group, Group.error));
}

export interface GroupOptions {
  /** How many run at once. The default is no limit. */
  limit?: number;
  parent?: Context;
}
export const GROUP_OPTIONS = ["limit", "parent"];

export class ErrGroup extends Handle<"ErrGroup"> {
  constructor(options: GroupOptions = {}) {
    forbidSubclass(new.target, ErrGroup);
    checkOptions("an ErrGroup", GROUP_OPTIONS, options);
    const { limit = Infinity, parent } = options;
    if (limit !== Infinity) checkInteger("a limit", limit, 1);
    const context = new Context({ parent });
    super(allocate(GROUP_TYPE));
    initRef(this.$address, Group.context, addressOf(context));
    set(this.$address, Group.limit, Math.min(limit, NO_LIMIT));
  }

  /** The first error cancels it and is its cause. So does the end of `wait`. */
  get context(): Context {
    return wrapContext(get(addressOf(this), Group.context));
  }

  /** Starts `fn(...args)` as soon as the limit allows. Await this to wait until then. */
  go<A extends unknown[]>(fn: (...args: A) => unknown, ...args: A): Promise<void> {
    const site = takeStartSite();
    if (tryStart(this, (ending) => prepareGo(site, fn, args, ending))) return STARTED;
    return promised(goOverLimit, this, [site, fn, args], undefined, SYSTEM_ID);
  }

  /** Starts it only if the limit allows that now. */
  tryGo<A extends unknown[]>(fn: (...args: A) => unknown, ...args: A): boolean {
    const site = takeStartSite();
    return tryStart(this, (ending) => prepareGo(site, fn, args, ending));
  }

  /** Waits until all have ended, and throws the first error. */
  wait(): Promise<void> {
    return promised(waitForGroup, this, []);
  }
}

export const wrapGroup = defineHandle(TYPE.ErrGroup, ErrGroup);
builtinClass(ErrGroup, { go, wait: waitForGroup });
