// What the program would call a word of the heap, and the value that is there.

import { inspect } from "node:util";
import { readableName } from "../diag/stacks/catalog.ts";
import { FIRST_CLASS_TYPE, layouts, TYPE, typeNames, typeOf } from "../heap/types.ts";
import { ABSENT, isPointer } from "../heap/word.ts";
import { MAX_TYPES } from "../mem/layout.ts";
import { words } from "../mem/memory.ts";
import type { Access } from "../mem/race.ts";
import type { Word } from "../mem/struct.ts";
import { Cell } from "../values/cell.ts";
import { closureOf } from "../values/code.ts";
import { Table } from "../values/containers/table.ts";
import { indexAt, type List } from "../values/data/list.ts";
import { decode } from "../values/encoding.ts";
import { decodeObject } from "../values/handle.ts";
import { noteOf, shadow, textNumbered } from "./memory.ts";

const MAX_VALUE_LENGTH = 40;

export function showValue(value: unknown): string {
  if (typeof value === "function") return `function ${closureOf(value)?.code.name ?? ""}`.trimEnd();
  if (typeof value === "object" && value !== null) return "an object";
  return inspect(value, { maxStringLength: MAX_VALUE_LENGTH, breakLength: Infinity });
}

/** It makes no handle and runs nothing of the program's. */
export function showWord(word: number): string {
  if (word === ABSENT) return "nothing";
  const type = isPointer(word) ? typeOf(word) : TYPE.float;
  if (type >= TYPE.float && type <= TYPE.bigint) return showValue(decode(word as Word));
  if (type === TYPE.copy || type === TYPE.constant) return "an object";
  const name = type === TYPE.closure ? "function" : (typeNames[type & (MAX_TYPES - 1)] ?? "object");
  return `${/^[aeiou]/i.test(name) ? "an" : "a"} ${name}`;
}

function fieldAt(owner: number, address: number): string {
  const { offsets } = layouts[typeOf(owner)];
  return Object.keys(offsets).find((name) => offsets[name] === address - owner) as string;
}

function entryName(table: number, entry: number): string {
  const kind = typeNames[typeOf(table)];
  if (kind !== "Object")
    return entry === table ? `the keys of a shared ${kind}` : `key ${showWord(words[entry])} of a shared ${kind}`;
  const owner = words[table + Table.class];
  const className =
    isPointer(owner) || owner === ABSENT ? "" : ((decode(owner as Word) as { name: string } | null)?.name ?? "");
  if (entry === table) return `the keys of a shared ${className || "object"}`;
  const key = decode(words[entry] as Word);
  return className === "" ? `field ${key} of a shared object` : `${className}.${key}`;
}

export function nameOfWord(owner: number, address: number): string {
  const type = typeOf(owner);
  if (type >= FIRST_CLASS_TYPE) return `${typeNames[type]}.${readableName(fieldAt(owner, address))}`;
  if (type === TYPE.cell) return `variable ${textNumbered(0 - shadow[noteOf(owner)])}`;
  if (type === TYPE.vector || type === TYPE.bytes) return "the length of a Slice";
  if (type !== TYPE.Array) return entryName(owner, address);
  return address === owner
    ? "the length of a shared array"
    : `item ${indexAt(owner as List, address)} of a shared array`;
}

export function nameOfAccess(owner: number, address: number, access: Access): string {
  if (typeOf(owner) === TYPE.Chan) return access === "read" ? "send on a channel" : "close of a channel";
  if (typeOf(owner) === TYPE.WaitGroup) return access === "read" ? "WaitGroup.add from zero" : "WaitGroup.wait";
  return `${access} of ${nameOfWord(owner, address)}`;
}

/** Empty for a length, or for the keys of a table. */
export function showWordAt(owner: number, address: number): string {
  const type = typeOf(owner);
  if (type === TYPE.cell || type >= FIRST_CLASS_TYPE) {
    const isValue = type !== TYPE.cell && layouts[type].traced.includes(address - owner);
    if (isValue || (isPointer(words[address]) && type === TYPE.cell)) return showWord(words[address]);
    const holder = decodeObject(owner as Word) as object;
    return showValue(Cell.is(holder) ? holder.value : Reflect.get(holder, fieldAt(owner, address)));
  }
  if (address === owner) return "";
  return type === TYPE.Set ? "" : showWord(words[type === TYPE.Array ? address : address + 1]);
}
