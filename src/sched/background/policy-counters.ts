// A yield policy's counters in shared memory: the single ones, their names, and then the arrays.

import { cas, exchange, fetchAdd, fetchAnd, fetchOr, load, peek, poke, store } from "../../mem/atomics.ts";
import { MAX_PROCS, PAGE_WORDS, REGION } from "../../mem/layout.ts";
import { bytesAt } from "../../mem/memory.ts";
import { type Address, item, LINE_WORDS } from "../../mem/struct.ts";
import { eachThread } from "../state.ts";
import { type Counter, type Counters, MAX_COUNTERS, type YieldPolicy } from "./policy-types.ts";

function counterAt(index: number): Address {
  return (REGION.policyCounters.start + index * LINE_WORDS) as Address;
}

function itemAt(array: number, p: number): Address {
  return counterAt(PAGE_WORDS / LINE_WORDS + array * MAX_PROCS + p);
}

/** The counter that is at an address, and for one of an array its index. */
export function counterNamed(
  { counters = [], perP = [] }: YieldPolicy,
  address: number,
): { kind: string; which: string } | undefined {
  const index = Math.floor((address - itemAt(0, 0)) / LINE_WORDS);
  const kind = index < 0 ? counters[(address - counterAt(0)) / LINE_WORDS] : perP[Math.floor(index / MAX_PROCS)];
  return kind === undefined ? undefined : { kind, which: index < 0 ? "" : `[${index % MAX_PROCS}]` };
}

/** The names are there as JSON, for threads that do not load the policy. The version is odd while they change. */
const NAMES_VERSION = counterAt(MAX_COUNTERS);
const NAMES_LENGTH = item(NAMES_VERSION, 1);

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

/** Called by one thread, while no hook runs. */
export function resetCounters({ counters = [], perP = [] }: YieldPolicy): void {
  for (const i of counters.keys()) store(counterAt(i), 0);
  for (const i of perP.keys()) eachThread((p) => store(itemAt(i, p), 0));
  const text = Buffer.from(JSON.stringify([counters, perP]));
  fetchAdd(NAMES_VERSION, 1);
  text.copy(bytesAt(NAMES_LENGTH + 1, text.length));
  store(NAMES_LENGTH, text.length);
  fetchAdd(NAMES_VERSION, 1);
}

function readNames(): string[][] {
  const version = load(NAMES_VERSION);
  const text = bytesAt(NAMES_LENGTH + 1, load(NAMES_LENGTH)).toString();
  return text === "" || version % 2 === 1 || fetchAdd(NAMES_VERSION, 0) !== version ? [[], []] : JSON.parse(text);
}

export function makeCounters(names: readonly string[], arrays: readonly string[]): Counters<string> {
  return Object.fromEntries([
    ...names.map((name, i) => [name, new SharedCounter(counterAt(i))]),
    ...arrays.map((name, i) => [name, Array.from({ length: MAX_PROCS }, (_, p) => new SharedCounter(itemAt(i, p)))]),
  ]);
}

/** For reports, on any thread. An array shows as its sum. */
export function counterValues(): [name: string, value: number][] {
  const [names, arrays] = readNames();
  const sum = (array: number): number => eachThread((p) => load(itemAt(array, p))).reduce((a, b) => (a + b) | 0, 0);
  return [
    ...names.map((name, i): [string, number] => [name, load(counterAt(i))]),
    ...arrays.map((name, i): [string, number] => [name, sum(i)]),
  ];
}
