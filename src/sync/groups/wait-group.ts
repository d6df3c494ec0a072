import { allocate } from "../../heap/allocate.ts";
import { defineAlignedType, TYPE } from "../../heap/types.ts";
import { fetchAdd, load } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, int, type Ref, struct } from "../../mem/struct.ts";
import { promised } from "../../sched/running/native.ts";
import { goAt, takeStartSite } from "../../sched/running/spawn.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { resumed, runtimeSite, type Step } from "../../values/suspension.ts";
import { gate, gateIn, gateLock, unlockAndWakeAll, waitAt } from "../gate.ts";
import { checkInteger } from "../integer.ts";

const Group = struct("WaitGroup", { header: int, counter: int, gate });
const GROUP_TYPE = defineAlignedType(TYPE.WaitGroup, Group.layout);

function add(group: Ref<"WaitGroup">, delta: number): void {
  if (RACE && delta < 0) race.release(group);
  const counter = (fetchAdd(at(group, Group.counter), delta) + delta) | 0;
  if (RACE) race.tell(`adds ${delta} to`, group, counter);
  // An add from zero must happen before a wait, or after it. Neither races with one of its own kind.
  if (RACE && delta > 0 && counter === delta) race.access(group, group, "read");
  if (counter > 0) return;
  if (counter < 0) {
    fetchAdd(at(group, Group.counter), -delta);
    throw new Error("sync: negative WaitGroup counter");
  }
  const waiting = gateIn(group, Group.gate);
  lock(gateLock(waiting));
  // The counter may have touched zero only between two adds. A waiter since then waits for the next zero.
  if (load(at(group, Group.counter)) === 0) unlockAndWakeAll(waiting);
  else unlock(gateLock(waiting));
}

function wait(_depth: number, _closure: unknown, handle: WaitGroup): Step<void> {
  const group = addressOf(handle);
  const waiting = gateIn(group, Group.gate);
  if (RACE) race.access(group, group, "change");
  lock(gateLock(waiting));
  if (load(at(group, Group.counter)) > 0) return waitAt(waiting, group, WAIT["sync.WaitGroup.Wait"]);
  if (RACE) race.acquire(group);
  if (RACE) race.tell("need not wait for", group);
  return unlock(gateLock(waiting));
}

/** A panic ends the program, and a waiter must not go on before it does. */
const DONE = runtimeSite("", ([handle]: [WaitGroup]) => {
  resumed();
  add(addressOf(handle), -1);
});

export class WaitGroup extends Handle<"WaitGroup"> {
  constructor() {
    forbidSubclass(new.target, WaitGroup);
    super(allocate(GROUP_TYPE));
  }

  add(n: number): void {
    add(addressOf(this), checkInteger("the argument of WaitGroup.add", n));
  }

  done(): void {
    add(addressOf(this), -1);
  }

  /** Starts `fn(...args)` as a goroutine, which counts until it returns. An error that escapes it is a panic. */
  go<A extends unknown[]>(fn: (...args: A) => unknown, ...args: A): void {
    const site = takeStartSite();
    add(addressOf(this), 1);
    try {
      goAt(site, fn, args, { site: DONE, values: [this] });
    } catch (error) {
      add(addressOf(this), -1);
      throw error;
    }
  }

  /** Waits until the counter is zero. */
  wait(): Promise<void> {
    return promised(wait, this, []);
  }
}

defineHandle(TYPE.WaitGroup, WaitGroup);
builtinClass(WaitGroup, { wait });
