// A note is a wake-up call for one thread. The sleeper clears it, announces that it will sleep,
// checks for work once more and then sleeps; a wake-up at any point after the clear is kept.

import { exchange, load, notify, store, wait, waitAsync } from "./atomics.ts";
import type { Address } from "./struct.ts";

export function clearNote(note: Address): void {
  store(note, 0);
}

export function wakeNote(note: Address): void {
  if (exchange(note, 1) === 0) notify(note);
}

export function isWoken(note: Address): boolean {
  return load(note) !== 0;
}

export function sleepOnNote(note: Address, ms = Infinity): void {
  wait(note, 0, ms);
}

/** Waits without blocking the event loop. Returns undefined if the note is already woken. */
export function watchNote(note: Address): Promise<unknown> | undefined {
  return waitAsync(note, 0);
}
