import * as real from "../../mem/atomics.ts";
import { REGION } from "../../mem/layout.ts";
import { words } from "../../mem/memory.ts";
import type { Address, FloatAddress } from "../../mem/struct.ts";
import { noteEmptiness } from "../checks/emptiness.ts";
import { OP } from "../thread/probe.ts";
import { probe, virtual } from "./current.ts";

export function load(address: Address): number {
  probe.step(OP.load, address);
  virtual?.didRead(address);
  return real.load(address);
}

const { start: FIRST_COUNTER, words: COUNTER_WORDS } = REGION.policyCounters;

function didWrite(address: number): void {
  if ((address - FIRST_COUNTER) >>> 0 < COUNTER_WORDS) probe.watcher?.noteCounter(address);
}

function modifying(op: number, modify: (address: Address, operand: number) => number): typeof modify {
  return (address, operand) => {
    probe.step(op, address, operand);
    virtual?.didRead(address);
    probe.willWrite(address, words[address]);
    noteEmptiness(address);
    const old = modify(address, operand);
    didWrite(address);
    return old;
  };
}

export const exchange = modifying(OP.exchange, real.exchange);
export const store = exchange;
export const fetchAdd = modifying(OP.add, real.fetchAdd);
export const fetchAnd = modifying(OP.and, real.fetchAnd);
export const fetchOr = modifying(OP.or, real.fetchOr);

function beforeSwap(address: Address, next: number): void {
  probe.step(OP.cas, address, next);
  virtual?.didRead(address);
  probe.willWrite(address, words[address]);
}

export function cas(address: Address, expected: number, next: number): boolean {
  beforeSwap(address, next);
  const isSwapped = real.cas(address, expected, next);
  if (isSwapped) didWrite(address);
  return isSwapped;
}

export function casCounted(address: Address, expected: number, count: number, next: number): boolean {
  beforeSwap(address, next);
  return real.casCounted(address, expected, count, next);
}

export function loadFloat(address: FloatAddress): number {
  load(address as number as Address);
  return real.loadFloat(address);
}

export function casFloat(address: FloatAddress, expected: number, next: number): boolean {
  beforeSwap(address as number as Address, next);
  return real.casFloat(address, expected, next);
}

export function peek(address: Address): number {
  probe.step(OP.peek, address);
  return virtual?.peek(address, real.peek(address)) ?? real.peek(address);
}

export function peekFloat(address: FloatAddress): number {
  probe.step(OP.peekFloat, address);
  return virtual?.peek(address, real.peekFloat(address)) ?? real.peekFloat(address);
}

export function poke(address: Address, value: number): void {
  probe.step(OP.poke, address, value);
  probe.willWrite(address, words[address]);
  real.poke(address, value);
  didWrite(address);
}

export function publish(address: Address, value: number): void {
  probe.step(OP.poke, address, value);
  probe.willWrite(address, words[address]);
  real.publish(address, value);
}

export function fillWords(address: number, word: number, count: number): void {
  real.fillWords(address, word, count);
  virtual?.didOverwrite();
}

export function zeroWords(address: number, count: number): void {
  fillWords(address, 0, count);
}

/** Another thread may go in the middle, between two pairs of words. */
export function copyWords(to: number, from: number, count: number): void {
  const half = (count >> 2) << 1;
  real.copyWords(to, from, half);
  probe.step(OP.peek, from + half);
  real.copyWords(to + half, from + half, count - half);
  virtual?.didOverwrite();
}

export function wait(address: Address, expected: number, ms = Infinity): void {
  probe.step(OP.wait, address, expected);
  (virtual ?? real).wait(address, expected, ms);
}

export function waitAsync(address: Address, expected: number): Promise<unknown> | undefined {
  probe.step(OP.wait, address, expected);
  return (virtual ?? real).waitAsync(address, expected);
}

export function notify(address: Address, count = Infinity): void {
  probe.step(OP.notify, address);
  (virtual ?? real).notify(address, count);
}
