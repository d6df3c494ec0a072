// A thread takes its locks in this order, and those of channels in order of address.

import { probe } from "../instrumented/current.ts";
import { nameOf, placeOf } from "./names.ts";

const ORDER = [
  /^program\.exportsLock/,
  /^(Context|AfterFunc)\.lock/,
  /^Cond\.gate/,
  /[gG]ate$|^collector\.waiters/,
  /^Chan\.lock/,
  /^P\.timerLock/,
  /^(SharedMap|Pool|Array|Object|Map|Set)\.(lock|farLock)/,
  /^sched\.lock/,
  /^collector\.lock/,
  /^finalizers\.lock/,
  /^central\.lock/,
  /^heap\.lock/,
];
const CHANNELS = ORDER.findIndex((pattern) => pattern.test("Chan.lock"));

/** A lock that is not listed is a leaf. */
function rankOf(address: number): number {
  const { kind, field } = placeOf(address);
  const rank = ORDER.findIndex((pattern) => pattern.test(kind + field));
  return rank < 0 ? ORDER.length : rank;
}

export function checkLockOrder(held: readonly number[], wanted: number): void {
  const last = held[held.length - 1];
  const [before, rank] = [rankOf(last), rankOf(wanted)];
  if (before < rank || (before === CHANNELS && rank === CHANNELS && last < wanted)) return;
  probe.fail(`lock order: ${nameOf(wanted)} is taken while ${nameOf(last)} is held`);
}
