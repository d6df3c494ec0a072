// A yield policy's counters in shared memory: the single ones, their names, and then the arrays.

import { cas, exchange, fetchAdd, fetchAnd, fetchOr, load, peek, poke, store } from "../mem/atomics.ts";
import { MAX_PROCS, PAGE_WORDS, REGION } from "../mem/layout.ts";
import { bytesAt, self } from "../mem/memory.ts";
import { type Address, LINE_WORDS } from "../mem/struct.ts";
import { type Counter, type Counters, MAX_COUNTERS } from "./policy-types.ts";
import { eachThread } from "./state.ts";

function counterAt(index: number): Address {
  return (REGION.policyCounters.start + index * LINE_WORDS) as Address;
}

function itemAt(array: number, p: number): Address {
  return counterAt(PAGE_WORDS / LINE_WORDS + array * MAX_PROCS + p);
}

/** The names follow as JSON, for threads that do not load the policy. */
const NAMES_LENGTH = counterAt(MAX_COUNTERS);

/** A mask may be written with its top bit set. */
function toWord(value: number): number {
  if ((value | 0) === value || value >>> 0 === value) return value | 0;
  throw new RangeError(`a policy's counter holds a whole number of 32 bits, not ${String(value)}`);
}

class SharedCounter implements Counter {
  constructor(private readonly address: Address) {}
  peek(): number {
    return peek(this.address);
  }
  poke(value: number): void {
    poke(this.address, toWord(value));
  }
  load(): number {
    return load(this.address);
  }
  store(value: number): void {
    store(this.address, toWord(value));
  }
  add(delta: number): number {
    return (fetchAdd(this.address, delta) + delta) | 0;
  }
  compareAndSwap(expected: number, next: number): boolean {
    return cas(this.address, toWord(expected), toWord(next));
  }
  exchange(value: number): number {
    return exchange(this.address, toWord(value));
  }
  or(mask: number): number {
    return fetchOr(this.address, toWord(mask));
  }
  and(mask: number): number {
    return fetchAnd(this.address, toWord(mask));
  }
}

export function makeCounters(names: readonly string[], arrays: readonly string[]): Counters<string> {
  if (self === 0) {
    const text = Buffer.from(JSON.stringify([names, arrays]));
    text.copy(bytesAt(NAMES_LENGTH + 1, text.length));
    store(NAMES_LENGTH, text.length);
  }
  return Object.fromEntries([
    ...names.map((name, i) => [name, new SharedCounter(counterAt(i))]),
    ...arrays.map((name, i) => [name, Array.from({ length: MAX_PROCS }, (_, p) => new SharedCounter(itemAt(i, p)))]),
  ]);
}

/** For reports, on any thread. An array shows as its sum. */
export function counterValues(): [name: string, value: number][] {
  const length = load(NAMES_LENGTH);
  const [names, arrays]: string[][] =
    length === 0 ? [[], []] : JSON.parse(bytesAt(NAMES_LENGTH + 1, length).toString());
  const sum = (array: number): number => eachThread((p) => load(itemAt(array, p))).reduce((a, b) => (a + b) | 0, 0);
  return [
    ...names.map((name, i): [string, number] => [name, load(counterAt(i))]),
    ...arrays.map((name, i): [string, number] => [name, sum(i)]),
  ];
}
