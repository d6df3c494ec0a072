// Keeping all threads alike: running something on each, loading modules on each, and adding more.

import { bucketFor } from "../../diag/buckets.ts";
import { checkThreadLimit } from "../../diag/settings.ts";
import { currentFrames } from "../../diag/stacks/call-stack.ts";
import type { Frame } from "../../diag/stacks/catalog.ts";
import { load, poke } from "../../mem/atomics.ts";
import { MAX_PROCS } from "../../mem/layout.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { self } from "../../mem/memory.ts";
import { logEvent } from "../../mem/records/debug-log.ts";
import { BUILT_IN_POLICIES } from "../../sched/background/policies.ts";
import { installPolicy } from "../../sched/background/policy.ts";
import { resetCounters } from "../../sched/background/policy-counters.ts";
import { ensureAwake, requestOfAll } from "../../sched/idling/wake.ts";
import { REQUEST, sched } from "../../sched/layout.ts";
import { enqueue, enqueueGlobal, pinTo } from "../../sched/queues/run-queue.ts";
import { SYSTEM_ID } from "../../sched/running/goroutine.ts";
import { isTopLevel, loading } from "../../sched/running/loading.ts";
import { awaitValue, blocking, promised } from "../../sched/running/native.ts";
import { stepAside } from "../../sched/running/park.ts";
import { prepare } from "../../sched/running/spawn.ts";
import { followResize } from "../../sched/schedule.ts";
import { threadCount } from "../../sched/state.ts";
import { newTask } from "../../sync/groups/task.ts";
import { Mutex } from "../../sync/locks/mutex.ts";
import { type AnyFunction, bodyOf, builtin } from "../../values/code.ts";
import { resumed, runtimeSite, type Step, save } from "../../values/suspension.ts";
import { exportsOf, importHere } from "./modules/loader.ts";
import type { Namespace } from "./modules/namespace.ts";
import { registry } from "./modules/registry.ts";
import { loadedPolicy } from "./policy-source.ts";
import { task, tellHost } from "./task.ts";
import { whileOthersLoad } from "./warnings/top-level.ts";

/** Waits for a blocking method in a goroutine that no report or count shows. */
function quietly<T>(object: object, method: () => Promise<T>): Promise<T> {
  return promised(bodyOf(method), object, [], undefined, SYSTEM_ID);
}

/** Calls a function of the runtime on the threads from `first` up to `end`, and gives their results. */
export function onEveryThread<R>(fn: () => R, first = 0, end = threadCount()): Promise<Awaited<R>[]> {
  const results = Array.from({ length: end - first }, (_, i) => {
    const ending = newTask();
    const g = prepare(SYSTEM_ID, 0, fn as AnyFunction, [], ending);
    pinTo(g, first + i);
    enqueue(g, false);
    return quietly(ending.values[0], ending.values[0].join);
  });
  return Promise.all(results);
}

/** The modules that the entry, the policy and dynamic imports have started from, in order. A URL has no spaces. */
function roots(): readonly string[] {
  return (registry().get("roots") as string | undefined)?.split(" ") ?? [];
}

const catchUp = builtin(async function catchUp(): Promise<void> {
  for (const url of roots()) await importHere(url);
  if (!loading.done) {
    const policy = loadedPolicy(registry().get("policy") as string);
    if (self === 0) resetCounters(policy);
    installPolicy(policy);
  }
  loading.done = true;
});

/** Called by the first P. */
export async function loadProgram(): Promise<void> {
  registry().set("change", new Mutex());
  registry().set("policy", task.policy);
  registry().set("roots", BUILT_IN_POLICIES.has(task.policy) ? task.entry : `${task.policy} ${task.entry}`);
  await exclusively(async () => {
    await catchUp();
    await whileOthersLoad(() => onEveryThread(catchUp, 1));
  });
}

/** Modules and threads are added one change at a time. */
export async function exclusively<T>(change: () => Promise<T>): Promise<T> {
  const mutex = (): Mutex => registry().get("change") as Mutex;
  await quietly(mutex(), mutex().lock);
  try {
    return await change();
  } finally {
    mutex().unlock();
  }
}

/** No goroutine gets anything from a module until every thread that it could move to has that module. */
export async function importEverywhere(url: string): Promise<Namespace> {
  if (registry().has(`everywhere ${url}`)) return exportsOf(url);
  return exclusively(async () => {
    const namespace = await importHere(url);
    if (!roots().includes(url)) registry().set("roots", [...roots(), url].join(" "));
    await onEveryThread(catchUp);
    registry().set(`everywhere ${url}`, true);
    logEvent(`every thread has imported ${url}`);
    return namespace;
  });
}

const retire = builtin(followResize);

/**
 * A new thread starts retired, and gets its share of the work only when it has loaded the program.
 * A P that is taken away goes on taking goroutines until it has heard of that, so this waits for it.
 */
async function resize(count: number, caller: Frame[]): Promise<number> {
  const previous = load(sched.procs);
  const threads = threadCount();
  if (count > threads) {
    bucketFor("threadcreate", caller)[0] += count - threads;
    setUnderLock(sched.threads, count);
    tellHost({ kind: "threads", count });
    await onEveryThread(catchUp, threads);
  }
  setUnderLock(sched.procs, count);
  if (count !== previous) logEvent(`maxProcs is ${count}, and was ${previous}`);
  ensureAwake();
  requestOfAll(REQUEST.resize);
  if (count < previous) await onEveryThread(retire, count, previous);
  return previous;
}

function setUnderLock(address: typeof sched.procs, value: number): void {
  lock(sched.lock);
  poke(address, value);
  unlock(sched.lock);
}

const AFTER_RESIZE = runtimeSite("gort.maxProcs", (): Step<number> => {
  const previous = resumed();
  if (self < load(sched.procs)) return previous as number;
  stepAside(enqueueGlobal);
  return save(RETURN, [previous]);
});
const RETURN = runtimeSite("gort.maxProcs", ([previous]: [number]) => previous);

/** Sets the number of Ps when `n` > 0; resolves to the previous number. */
export const maxProcs: (n?: number) => Promise<number> = blocking(
  "maxProcs",
  (_depth, _closure, _self, n = 0): Step<number> => {
    if (!Number.isInteger(n) || n > MAX_PROCS)
      throw new RangeError(`maxProcs needs a whole number up to ${MAX_PROCS}, not ${String(n)}`);
    if (n <= 0) return load(sched.procs);
    if (isTopLevel())
      throw new Error("maxProcs cannot change the number of Ps at the top level of a module: call it from main");
    checkThreadLimit(n);
    const caller = n > threadCount() ? currentFrames() : [];
    awaitValue(exclusively(() => resize(n, caller)));
    return save(AFTER_RESIZE, []);
  },
);
