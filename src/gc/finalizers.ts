// A finalizer is a record on the span of its object. What the object points to is a root, but the
// object is not. So when it dies everything that it needs is still there, and of two objects with
// finalizers the one that points to the other goes first. The sweeper revives it and queues the record.

import { isMarked, marksOf, tryMark } from "../heap/bitmap.ts";
import { FixedAllocator } from "../heap/fixed.ts";
import { Span, spanOf } from "../heap/span.ts";
import { view } from "../heap/state.ts";
import { intOf, intWord } from "../heap/word.ts";
import { fetchOr, peek } from "../mem/atomics.ts";
import { REGION } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, read, self, set, write } from "../mem/memory.ts";
import { RACE, race } from "../mem/race.ts";
import {
  type Address,
  array,
  at,
  int,
  link,
  NONE,
  type None,
  type Ref,
  singleton,
  struct,
  type Word,
} from "../mem/struct.ts";
import { ensureAwake } from "../sched/idling/wake.ts";
import { REQUEST } from "../sched/layout.ts";
import { enqueue, pinTo } from "../sched/queues/run-queue.ts";
import { nextId } from "../sched/running/goroutine.ts";
import { prepare } from "../sched/running/spawn.ts";
import { REQUESTS } from "../sched/state.ts";
import { type AnyFunction, builtin } from "../values/code.ts";
import { describeValue } from "../values/copy/format.ts";
import { decode } from "../values/encoding.ts";
import { addressOf, Handle } from "../values/handle.ts";
import { localRoots } from "../values/local-roots.ts";
import { encodePortable, findObstacle } from "../values/portability.ts";
import { forEachPointer, shadeWord } from "./marking/mark.ts";

type Finalizer = Ref<"finalizer">;
const Finalizer = struct("finalizer", {
  next: link<"finalizer">(),
  object: int,
  /** A portable function; or, as an integer, the number under which the thread of P `owner` keeps a local one. */
  fn: int,
  owner: int,
});
const finalizers = singleton("finalizers", REGION.finalizers, {
  free: array(int, 2),
  /** Guards the queue and the list of every span. */
  lock: int,
  queue: link<"finalizer">(),
});
const records = new FixedAllocator(Finalizer.layout, finalizers.free);
type List = Address<Finalizer | None>;

const localFunctions = new Map<number, AnyFunction>();
localRoots.lasting.push(localFunctions);
let nextLocal = 0;

function push(list: List, record: Finalizer): void {
  set(record, Finalizer.next, read(list));
  write(list, record);
}

/** The link that points to the record of `object`, or the last link of the list. */
function linkTo(object: number): List {
  let list: List = at(spanOf(object), Span.finalizers);
  for (let record = read(list); record !== NONE && get(record, Finalizer.object) !== object; record = read(list)) {
    list = at(record, Finalizer.next);
  }
  return list;
}

/** Calls `finalizer` in a new goroutine some time after `object` becomes unreachable. `null` removes it. */
export function setFinalizer<T extends object>(object: T, finalizer: ((object: T) => unknown) | null): void {
  if (!(object instanceof Handle))
    throw new TypeError(`setFinalizer needs a shared object, not ${describeValue(object)}`);
  if (finalizer === null) removeFinalizer(addressOf(object));
  else if (typeof finalizer === "function") addFinalizer(addressOf(object), finalizer);
  else throw new TypeError(`a finalizer is a function or null, not ${describeValue(finalizer)}`);
}
builtin(setFinalizer);

function addFinalizer(object: Word, fn: AnyFunction): void {
  const isLocal = findObstacle(fn, "onPurpose") !== undefined;
  const word = isLocal ? intWord(++nextLocal) : encodePortable(fn);
  const record = records.take();
  set(record, Finalizer.object, object);
  set(record, Finalizer.fn, word);
  set(record, Finalizer.owner, self);
  lock(finalizers.lock);
  const isFirst = read(linkTo(object)) === NONE;
  if (isFirst) push(at(spanOf(object), Span.finalizers), record);
  unlock(finalizers.lock);
  if (!isFirst) {
    records.give(record);
    throw new Error("runtime.SetFinalizer: finalizer already set");
  }
  if (isLocal) localFunctions.set(intOf(word), fn);
  if (view.barrier) [object, word].forEach(shadeWord); // The root job may have passed this span.
}

function removeFinalizer(object: Word): void {
  lock(finalizers.lock);
  const list = linkTo(object);
  const record = read(list);
  if (record !== NONE) write(list, get(record, Finalizer.next));
  unlock(finalizers.lock);
  if (record === NONE) return;
  const word = get(record, Finalizer.fn);
  if ((word & 1) === 1 && get(record, Finalizer.owner) === self) localFunctions.delete(intOf(word));
  records.give(record);
}

function forEachRecord(list: List, visit: (record: Finalizer) => void): void {
  // A record that is added meanwhile is shaded by whoever adds it.
  if (peek(list) === NONE) return;
  lock(finalizers.lock);
  for (let record = read(list); record !== NONE; record = get(record, Finalizer.next)) visit(record);
  unlock(finalizers.lock);
}

export function forEachFinalizerRoot(span: Span, visit: (word: number) => void): void {
  forEachRecord(at(span, Span.finalizers), (record) => {
    forEachPointer(get(record, Finalizer.object), visit);
    visit(get(record, Finalizer.fn));
  });
}

export function forEachQueuedFinalizerRoot(visit: (word: number) => void): void {
  forEachRecord(finalizers.queue, (record) => {
    visit(get(record, Finalizer.object));
    visit(get(record, Finalizer.fn));
  });
}

export function sweepFinalizers(span: number): void {
  const marks = marksOf(view.sweepgen);
  lock(finalizers.lock);
  let list: List = at(span as Span, Span.finalizers);
  for (let record = read(list); record !== NONE; record = read(list)) {
    if (isMarked(marks, get(record, Finalizer.object))) list = at(record, Finalizer.next);
    else {
      tryMark(marks, get(record, Finalizer.object));
      write(list, get(record, Finalizer.next));
      push(finalizers.queue, record);
    }
  }
  const hasQueued = read(finalizers.queue) !== NONE;
  unlock(finalizers.lock);
  if (!hasQueued) return;
  // This may be inside an allocation, so the goroutines are started at the next safepoint.
  fetchOr(REQUESTS, REQUEST.collector);
  ensureAwake();
}

const runLocalFinalizer = builtin(function runLocalFinalizer(key: number, object: object): unknown {
  const fn = localFunctions.get(key) as AnyFunction;
  localFunctions.delete(key);
  return fn(object);
});

export function startQueuedFinalizers(): void {
  // Whoever queues a record comes here itself afterwards.
  while (peek(finalizers.queue) !== NONE) {
    lock(finalizers.lock);
    const record = read(finalizers.queue);
    if (record !== NONE) write(finalizers.queue, get(record, Finalizer.next));
    unlock(finalizers.lock);
    if (record !== NONE) start(record);
  }
}

function start(record: Finalizer): void {
  const words = [get(record, Finalizer.fn), get(record, Finalizer.object)] as Word[];
  if (view.barrier) words.forEach(shadeWord); // They stop being roots here.
  const [fn, object] = words.map(decode);
  const isLocal = typeof fn === "number";
  const g = isLocal
    ? prepare(nextId(), 0, runLocalFinalizer, [fn, object])
    : prepare(nextId(), 0, fn as AnyFunction, [object]);
  if (isLocal) pinTo(g, get(record, Finalizer.owner));
  if (RACE) race.finalizing(g);
  records.give(record);
  enqueue(g, false);
}
