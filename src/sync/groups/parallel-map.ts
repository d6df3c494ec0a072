// Workers of an ErrGroup take the items by one shared counter. Each worker starts the next before its first item, so one
// is always ready for an idle P, or for this one if the item blocks. Work that only computes thus needs few goroutines.

import { allocate } from "../../heap/allocate.ts";
import { initRef, storeWord } from "../../heap/barrier.ts";
import { defineAlignedType, TYPE } from "../../heap/types.ts";
import { lengthOf, newVector, slotOf, type Vector } from "../../heap/vector.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { fetchAdd, load } from "../../mem/atomics.ts";
import { get, read, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, int, type Ref, ref, struct } from "../../mem/struct.ts";
import { base } from "../../sched/running/depth.ts";
import { nextId } from "../../sched/running/goroutine.ts";
import { blocking } from "../../sched/running/native.ts";
import { currentG } from "../../sched/running/park.ts";
import { atSafepoint, mustDefer } from "../../sched/running/safepoint.ts";
import { callWithCopies, functionSite, prepareFrame, takeStartSite } from "../../sched/running/spawn.ts";
import { pushValues } from "../../sched/running/stack.ts";
import type { AnyFunction } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { encode, isCopy, receive } from "../../values/encoding.ts";
import { addressOf, defineHandle, Handle } from "../../values/handle.ts";
import { encodePortable, findObstacle } from "../../values/portability.ts";
import { resumed, runtimeSite, type Step, SUSPENDED, save } from "../../values/suspension.ts";
import { isCancelled, type Node } from "../contexts/cancellation.ts";
import { type Context, wrapContext } from "../contexts/context.ts";
import { checkOptions } from "../options.ts";
import { ErrGroup, GROUP_OPTIONS, type GroupOptions, tryStart, waitForGroup, wrapGroup } from "./err-group.ts";

type Job = Handle<"parallelMap">;
const Fields = struct("parallelMap", {
  header: int,
  group: ref<"ErrGroup">(),
  context: ref<"Context">(),
  /** Each item makes way for its result. */
  slots: ref<"vector">(),
  createdAt: int,
  mayOverlap: int,
  /** Atomic. */
  next: int,
});
const JOB_TYPE = defineAlignedType(TYPE.parallelMap, Fields.layout);
const wrapJob = defineHandle(TYPE.parallelMap, class Job extends Handle<"parallelMap"> {});

function slotsOf(job: Ref<"parallelMap">): Vector {
  return get(job, Fields.slots) as Vector;
}

function hasItemsLeft(job: Ref<"parallelMap">): boolean {
  return load(at(job, Fields.next)) < lengthOf(slotsOf(job));
}

function addWorker(fn: AnyFunction, handle: Job): void {
  const job = addressOf(handle);
  tryStart(wrapGroup(get(job, Fields.group)), (ending) =>
    prepareFrame(get(job, Fields.createdAt), { site: BEGIN, values: [fn, handle] }, ending),
  );
}

/** The worker's frame stays on its stack, so that `fn` is called as by the scheduler, with nothing else to hold. */
function takeItem(fn: AnyFunction, handle: Job, isFirst: boolean): Step<unknown> {
  const job = addressOf(handle);
  if (isCancelled(get(job, Fields.context) as Node)) return undefined;
  const index = fetchAdd(at(job, Fields.next), 1);
  if (index >= lengthOf(slotsOf(job))) return undefined;
  if (isFirst && hasItemsLeft(job)) addWorker(fn, handle);
  if (RACE && get(job, Fields.mayOverlap) !== 0) {
    // Any two items may run at once, also if this worker happens to get both.
    race.release(get(job, Fields.group));
    race.restarting(nextId(), job);
  }
  const item = read(slotOf(slotsOf(job), index));
  const args = [receive(item), index, wrapContext(get(job, Fields.context))];
  storeWord(slotOf(slotsOf(job), index), UNDEFINED);
  pushValues(currentG(), AFTER_ITEM, [fn, handle, index]);
  return callWithCopies(fn, args, isCopy(item));
}

const BEGIN: number = functionSite(([fn, handle]: [AnyFunction, Job]) => takeItem(fn, handle, true));
const GO_ON = functionSite(([fn, handle]: [AnyFunction, Job]) => takeItem(fn, handle, false));

const AFTER_ITEM: number = functionSite(([fn, handle, index]: [AnyFunction, Job, number]) => {
  const result = encode(resumed(), "the result");
  storeWord(slotOf(slotsOf(addressOf(handle)), index), result);
  if (!mustDefer(base.depth + 1)) return takeItem(fn, handle, false);
  atSafepoint();
  return save(GO_ON, [fn, handle]);
});

function resultsOf(handle: Job): unknown[] {
  const job = addressOf(handle);
  if (hasItemsLeft(job)) throw wrapContext(get(job, Fields.context)).cause;
  const results: unknown[] = [];
  for (let i = 0; i < lengthOf(slotsOf(job)); i++) results.push(receive(read(slotOf(slotsOf(job), i))));
  return results;
}

const AFTER_WAIT = runtimeSite("gort.parallelMap", ([handle]: [Job]) => {
  resumed();
  return resultsOf(handle);
});

function encodeItems(iterable: Iterable<unknown>): Vector {
  if (typeof iterable?.[Symbol.iterator] !== "function")
    throw new TypeError(`parallelMap needs an array or another iterable, not ${describeValue(iterable)}`);
  const items = [...iterable];
  const slots = newVector(items.length);
  for (let i = 0; i < items.length; i++) storeWord(slotOf(slots, i), encode(items[i], "an item"));
  return slots;
}

function map(
  depth: number,
  closure: unknown,
  _self: undefined,
  items: Iterable<unknown>,
  fn: AnyFunction,
  options: GroupOptions = {},
): Step<unknown[]> {
  const createdAt = takeStartSite();
  if (typeof fn !== "function") throw new TypeError(`parallelMap needs a function, not ${describeValue(fn)}`);
  checkOptions("parallelMap", GROUP_OPTIONS, options);
  const slots = encodeItems(items);
  // As with `go`, the variables that it captures are shared on purpose.
  if (findObstacle(fn, "onPurpose") === undefined) encodePortable(fn);
  const group = new ErrGroup(options);
  const job = allocate(JOB_TYPE);
  initRef(job, Fields.group, addressOf(group));
  initRef(job, Fields.context, addressOf(group.context));
  initRef(job, Fields.slots, slots);
  set(job, Fields.createdAt, createdAt);
  set(job, Fields.mayOverlap, Number(options.limit !== 1));
  if (RACE) race.release(job);
  const handle = wrapJob(job);
  if (lengthOf(slots) > 0) addWorker(fn, handle);
  return waitForGroup(depth, closure, group) === SUSPENDED ? save(AFTER_WAIT, [handle]) : resultsOf(handle);
}

/** Calls `fn` for each item on all Ps, and gives the results in order. The first error ends it, and cancels `context`. */
export const parallelMap = blocking("parallelMap", map) as <T, R>(
  items: Iterable<T>,
  fn: (item: T, index: number, context: Context) => R,
  options?: GroupOptions,
) => Promise<Awaited<R>[]>;
