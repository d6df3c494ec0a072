// The futex lock. A word of zero is an unlocked lock. It blocks the thread, so it is held only for
// short stretches of runtime code, never while a program's code runs.

import { cas, exchange, notify, peek, publish, wait } from "./atomics.ts";
import { backOff } from "./back-off.ts";
import { observeLockWait } from "./observer.ts";
import { LOCK_SPINS } from "./sizes.ts";
import type { Address } from "./struct.ts";

const UNLOCKED = 0;
const LOCKED = 1;
const HAS_SLEEPERS = 2;

const FIRST_SLEEP_MS = 0.2;
const MAX_SLEEP_MS = 5;

/** How many locks this thread holds. */
export const locks = { held: 0 };

export function lock(address: Address): void {
  if (!cas(address, UNLOCKED, LOCKED)) contend(address);
  locks.held++;
}

export function unlock(address: Address): void {
  locks.held--;
  if (exchange(address, UNLOCKED) === HAS_SLEEPERS) notify(address, 1);
}

/**
 * An unlock with no locked instruction, so a later read may pass it. A thread that goes to sleep between these two
 * steps is not woken, and looks again by itself.
 */
export function release(address: Address): void {
  if (peek(address) === HAS_SLEEPERS) return unlock(address);
  locks.held--;
  publish(address, UNLOCKED);
}

function contend(address: Address): void {
  observeLockWait();
  // A stale peek only costs a turn of the loop.
  for (let i = 0; i < LOCK_SPINS; i++) {
    if (peek(address) === UNLOCKED && cas(address, UNLOCKED, LOCKED)) return;
    backOff(i);
  }
  // Whoever has slept cannot know that it was the last sleeper, so it leaves the mark in place.
  for (let ms = FIRST_SLEEP_MS; exchange(address, HAS_SLEEPERS) !== UNLOCKED; ms = Math.min(2 * ms, MAX_SLEEP_MS))
    wait(address, HAS_SLEEPERS, ms);
}
