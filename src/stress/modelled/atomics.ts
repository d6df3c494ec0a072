import * as real from "../../mem/atomics.ts";
import type { Address, FloatAddress } from "../../mem/struct.ts";
import { type Access, ATOMIC, READ, WRITE } from "../model/lines.ts";
import { probe } from "./current.ts";

/** As on x86-64, where only the operations that write are locked instructions. */
function modelled<A extends Address | FloatAddress, R>(
  access: Access,
  operation: (address: A, first: number, second: number, third: number) => R,
): typeof operation {
  return (address, first, second, third) => {
    probe.touch(address, access);
    return operation(address, first, second, third);
  };
}

export const load = modelled<Address, number>(READ, real.load);
export const peek = load;
export const peekFloat = modelled(READ, real.peekFloat);
export const poke = modelled<Address, void>(WRITE, real.poke);
export const publish = poke;
export const exchange = modelled<Address, number>(ATOMIC, real.exchange);
export const store = exchange;
export const fetchAdd = modelled(ATOMIC, real.fetchAdd);
export const fetchAnd = modelled(ATOMIC, real.fetchAnd);
export const fetchOr = modelled(ATOMIC, real.fetchOr);
export const cas = modelled<Address, boolean>(ATOMIC, real.cas);
export const loadFloat = modelled(READ, real.loadFloat);
export const casFloat = modelled(ATOMIC, real.casFloat);
export const casCounted = modelled(ATOMIC, real.casCounted);

export function fillWords(address: number, word: number, count: number): void {
  probe.touchRange(address, count, WRITE);
  real.fillWords(address, word, count);
}

export function zeroWords(address: number, count: number): void {
  fillWords(address, 0, count);
}

export function copyWords(to: number, from: number, count: number): void {
  probe.touchRange(from, count, READ);
  probe.touchRange(to, count, WRITE);
  real.copyWords(to, from, count);
}

export function wait(address: Address, expected: number, ms = Infinity): void {
  probe.touch(address, READ);
  probe.wait(address, expected, ms);
}

export function waitAsync(address: Address, expected: number): Promise<unknown> | undefined {
  probe.touch(address, READ);
  return probe.waitAsync(address, expected);
}

export function notify(address: Address, count = Infinity): void {
  probe.notify(address, count);
}
