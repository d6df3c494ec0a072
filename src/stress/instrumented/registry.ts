// Paths and compiled text go on the board, and only their numbers into the heap. Otherwise what the
// heap holds, and with it the execution, would depend on the folder that the program is in.

import * as real from "../../runtime/proc/modules/registry.ts";
import { probe, virtual } from "./current.ts";

export * from "../../runtime/proc/modules/registry.ts";

const { board } = probe;
const numbers = new Map<string, number>();

function numberOf(text: string): number {
  const known = numbers.get(text) ?? board.texts().findIndex((start) => board.isTextAt(start, text));
  if (known < 0) board.addText(text);
  const number = known < 0 ? board.texts().length - 1 : known;
  numbers.set(text, number);
  return number;
}

const textOf = (number: number): string => board.textAt(board.texts()[number]);
const isText = (key: string): boolean => key === "roots" || key.startsWith("module ");
const keyFor = (key: string): string => key.replace(/file:\S+/, (url) => String(numberOf(url)));

const withoutPaths = {
  has: (key: string): boolean => real.registry().has(keyFor(key)),
  delete: (key: string): boolean => real.registry().delete(keyFor(key)),
  get(key: string): unknown {
    const value = real.registry().get(keyFor(key));
    if (value === undefined) return undefined;
    return isText(key) ? textOf(value as number) : value;
  },
  set(key: string, value: unknown): void {
    real.registry().set(keyFor(key), isText(key) ? numberOf(value as string) : value);
  },
};

export function registry(): typeof withoutPaths {
  return virtual === undefined ? real.registry() : withoutPaths;
}
