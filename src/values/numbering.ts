// Functions and sites have numbers, which mean the same on every thread.

/** Numbers below this belong to the runtime. */
export const FIRST_PROGRAM_ID = 512;

/** V8 would make a hash table of an array with a gap before the program's numbers. */
export function tableByNumber<T>(): T[] {
  return new Array(FIRST_PROGRAM_ID).fill(undefined);
}
