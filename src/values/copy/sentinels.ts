// Errors that programs compare by identity, like Go's `io.EOF`. Each thread has its own, under a number
// that all threads share, and a copy of one turns back into the reader's own.

/** Lower numbers are for the causes of a cancelled context. Zero is for an ordinary error. */
export const FIRST_PROGRAM_SENTINEL = 3;

const numbers = new WeakMap<object, number>();
export const sentinels = new Map<number, Error>();

export function nameSentinel(error: Error, number: number): void {
  if (!numbers.has(error)) numbers.set(error, number);
  sentinels.set(number, error);
}

export function sentinelNumber(error: Error): number {
  return numbers.get(error) ?? 0;
}

/** Gives the reader's error the fields that the sender has added to its own, and its primitive ones. */
export function updateSentinel(sentinel: Error, copy: object): void {
  for (const [key, value] of Object.entries(copy))
    if (!Object.hasOwn(sentinel, key) || Object(value) !== value) Reflect.set(sentinel, key, value);
}
