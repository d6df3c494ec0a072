import { allocate } from "../../heap/allocate.ts";
import { setRef } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { load, store } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, int, struct, value, type Word } from "../../mem/struct.ts";
import { promised } from "../../sched/running/native.ts";
import { type Ending, goAt, goClosureAt } from "../../sched/running/spawn.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { type AnyFunction, builtin, builtinClass, type Code } from "../../values/code.ts";
import { encode, receive } from "../../values/encoding.ts";
import { addressOf, defineHandle, Handle } from "../../values/handle.ts";
import { outcome, runtimeSite, type Step, save } from "../../values/suspension.ts";
import { gate, gateIn, gateLock, unlockAndWakeAll, waitAt } from "../gate.ts";

const TaskObject = struct("Task", { header: int, state: int, result: value, gate });
const TASK_TYPE = defineType(TYPE.Task, TaskObject.layout);
const PENDING = 0;
const RETURNED = 1;
const THREW = 2;

export interface Task<T> {
  /** Waits for the goroutine to end, and gives its result or throws its error. */
  join(): Promise<T>;
}

/** The outcome of the goroutine as a word. What cannot be sent becomes the TypeError that says so. */
export function encodeOutcome(): { word: Word; threw: boolean } {
  const { value: result, threw } = outcome;
  outcome.value = undefined;
  try {
    return { word: encode(result, threw ? "the error" : "the result"), threw };
  } catch (error) {
    if (threw && result instanceof Error && error instanceof Error)
      error.message += ` (the error was: ${result.message})`;
    return { word: encode(error instanceof Error ? error : new Error(String(error)), "the error"), threw: true };
  }
}

const FINISH = runtimeSite("", ([handle]: [SpawnedTask]) => {
  const { word, threw } = encodeOutcome();
  const task = addressOf(handle);
  setRef(task, TaskObject.result, word);
  if (RACE) race.release(task);
  const waiting = gateIn(task, TaskObject.gate);
  lock(gateLock(waiting));
  store(at(task, TaskObject.state), threw ? THREW : RETURNED);
  unlockAndWakeAll(waiting);
});

function join(_depth: number, _closure: unknown, handle: SpawnedTask): Step<unknown> {
  const task = addressOf(handle);
  if (load(at(task, TaskObject.state)) === PENDING) {
    const waiting = gateIn(task, TaskObject.gate);
    lock(gateLock(waiting));
    if (get(task, TaskObject.state) === PENDING) {
      waitAt(waiting, task, WAIT["task join"]);
      return save(AFTER_WAIT, [handle]);
    }
    unlock(gateLock(waiting));
  }
  if (RACE) race.acquire(task);
  const result = receive(get(task, TaskObject.result));
  if (get(task, TaskObject.state) === THREW) throw result;
  return result;
}

const AFTER_WAIT = runtimeSite("", ([handle]: [SpawnedTask]) => join(0, undefined, handle));

const SpawnedTask = class Task extends Handle<"Task"> {
  join(): Promise<never> {
    return promised(join, this, []);
  }
};
type SpawnedTask = Handle<"Task"> & Task<never>;

const wrapTask = defineHandle(TYPE.Task, SpawnedTask);
builtinClass(SpawnedTask, { join });

/** A task, and the frame that finishes it. */
export function newTask(): Ending & { values: [Task<never>] } {
  return { site: FINISH, values: [wrapTask(allocate(TASK_TYPE))] };
}

export function spawnAt(site: number, fn: AnyFunction, args: unknown[]): Task<never> {
  const ending = newTask();
  goAt(site, fn, args, ending);
  return ending.values[0];
}

export function spawnClosureAt(site: number, code: Code, captures: unknown[], args: unknown[]): Task<never> {
  const ending = newTask();
  goClosureAt(site, code, captures, args, ending);
  return ending.values[0];
}

/** Like `go`, but the result or error is kept for `join`. */
export function spawn<A extends unknown[], R>(fn: (...args: A) => R, ...args: A): Task<Awaited<R>> {
  return spawnAt(0, fn, args);
}
builtin(spawn);
