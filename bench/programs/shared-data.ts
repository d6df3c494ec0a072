// Each function makes `count` accesses to data from `share`, and returns how many gave or left the right value.
// They make up to four at a time, so the last few may be extra.

import { share } from "gort";

const LENGTH = 1024;
const MASK = LENGTH - 1;

const newNames = (): string[] => Array.from({ length: LENGTH }, (_, i) => `customer number ${i}`);
const newAccount = () => ({ visits: 7, name: "customer number 7", balance: 12.5, isOpen: true });

export async function readItems(count: number): Promise<number> {
  const names = newNames();
  const shared = share([...names]);
  const prices = share(Array.from(names, (_, i) => i + 0.5));
  let right = 0;
  for (let i = 0; i < count; i += 2) {
    if (shared[i & MASK].length === names[i & MASK].length) right++;
    if (prices[i & MASK] === (i & MASK) + 0.5) right++;
  }
  return Math.min(right, count);
}

export async function writeItems(count: number): Promise<number> {
  const counts = share(new Array<number>(LENGTH).fill(0));
  const prices = share(new Array<number>(LENGTH).fill(0.5));
  for (let i = 0; i < count; i += 2) {
    counts[i & MASK] = i + 2;
    prices[i & MASK] = i + 2.5;
  }
  return Math.min(count, Math.max(...counts), Math.max(...prices));
}

export async function readFields(count: number): Promise<number> {
  const account = share(newAccount());
  let right = 0;
  for (let i = 0; i < count; i += 4) {
    if (account.visits === 7) right++;
    if (account.name.length === 17) right++;
    if (account.balance === 12.5) right++;
    if (account.isOpen) right++;
  }
  return Math.min(right, count);
}

export async function writeFields(count: number): Promise<number> {
  const account = share(newAccount());
  for (let i = 0; i < count; i += 2) {
    account.visits = i + 2;
    account.balance = i + 2.5;
  }
  return Math.min(count, account.visits, account.balance);
}

function countRight(shared: string[], account: { name: string }, names: string[], count: number): number {
  let right = 0;
  for (let i = 0; i < count; i += 2) {
    if (shared[i & MASK].length === names[i & MASK].length) right++;
    if (account.name.length === 17) right++;
  }
  return Math.min(right, count);
}

/** The compiler cannot see here that the data is shared, so each access goes through a proxy. */
export async function readArguments(count: number): Promise<number> {
  return countRight(share(newNames()), share(newAccount()), newNames(), count);
}

export async function readMap(count: number): Promise<number> {
  const names = newNames();
  const places = share(new Map(names.map((name, i) => [name, i])));
  let right = 0;
  for (let i = 0; i < count; i++) if (places.get(names[i & MASK]) === (i & MASK)) right++;
  return Math.min(right, count);
}

export async function writeMap(count: number): Promise<number> {
  const names = newNames();
  const lastSeen = share(new Map<string, number>());
  for (let i = 0; i < count; i++) lastSeen.set(names[i & MASK], i + 1);
  return Math.max(...lastSeen.values());
}
