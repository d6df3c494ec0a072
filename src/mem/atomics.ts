// Every access to a word that other threads change concurrently goes through this module.
//
// `load`, `store` and the read-modify-write operations are sequentially consistent. A `peek` is a
// plain read that may be stale: it may only decide something that is cheap to get wrong, and each
// one has a recheck behind it or a comment on why it needs none.

import { instantiateKernel } from "./kernel.ts";
import { floats, setup, words } from "./memory.ts";
import type { Address, FloatAddress } from "./struct.ts";

const kernel = instantiateKernel(setup.memory);

/** There every read and write keeps its order, except that a read may pass a write that is no locked instruction. */
const isX64 = process.arch === "x64";
const { load: atomicLoad } = kernel;

export function load<T>(address: Address<T>): T {
  return (isX64 ? words[address] : atomicLoad(address)) as T;
}

export const exchange = kernel.exchange as <T extends number>(address: Address<T>, value: NoInfer<T>) => T;
export const store: <T extends number>(address: Address<T>, value: NoInfer<T>) => void = exchange;
/** These three return the old value. */
export const fetchAdd: (address: Address, delta: number) => number = kernel.add;
export const fetchAnd: (address: Address, mask: number) => number = kernel.and;
export const fetchOr: (address: Address, mask: number) => number = kernel.or;
const { compareExchange, compareExchangeFloat, advancePair } = kernel;

export const { fill: fillWords, copy: copyWords } = kernel;

export function zeroWords(address: number, count: number): void {
  fillWords(address, 0, count);
}

export function cas<T extends number>(address: Address<T>, expected: NoInfer<T>, next: NoInfer<T>): boolean {
  return compareExchange(address, expected, next) === expected;
}

/** Compares and swaps a word together with the count of changes that follows it, and raises the count. */
export function casCounted(address: Address, expected: number, count: number, next: number): boolean {
  return advancePair(address, expected, count, next) !== 0;
}

export function loadFloat(address: FloatAddress): number {
  return isX64 ? floats[address >> 1] : compareExchangeFloat(address, 0, 0);
}

/** Neither value may be NaN or a negative zero. */
export function casFloat(address: FloatAddress, expected: number, next: number): boolean {
  return compareExchangeFloat(address, expected, next) === expected;
}

export function peek<T>(address: Address<T>): T {
  return words[address] as T;
}

export function peekFloat(address: FloatAddress): number {
  return floats[address >> 1];
}

/** A plain write to a word that other threads peek at. */
export function poke<T extends number>(address: Address<T>, value: NoInfer<T>): void {
  words[address] = value;
}

/** A write that no earlier read or write may pass. */
export function publish<T extends number>(address: Address<T>, value: NoInfer<T>): void {
  return void (isX64 ? poke(address, value) : store(address, value));
}

/** Blocks the thread while the word holds `expected`, for at most `ms`. A CPU profile knows it by this name. */
function futexWait(address: Address, expected: number, ms = Infinity): void {
  Atomics.wait(words, address, expected, ms);
}

export { futexWait as wait };

/** Resolves at the next `notify`. Returns undefined if the word no longer holds `expected`. */
export function waitAsync(address: Address, expected: number): Promise<unknown> | undefined {
  const result = Atomics.waitAsync(words, address, expected);
  return result.async ? result.value : undefined;
}

export function notify(address: Address, count = Infinity): void {
  Atomics.notify(words, address, count);
}
