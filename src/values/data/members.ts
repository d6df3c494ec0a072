// The keys of shared Maps and the members of shared Sets, which can be any value.
//
// Plain data becomes shared data as it goes in, and is hashed by its origin, so that the original finds
// it again. Shared data that goes in as it is is hashed by its address. So that is looked for in both places.

import { TYPE, typeOf } from "../../heap/types.ts";
import { isPointer } from "../../heap/word.ts";
import { NONE, type None, type Word } from "../../mem/struct.ts";
import { constantKey } from "../constants.ts";
import { hashOfNumber, hashOfString, type Key } from "../containers/keys.ts";
import { type Entry, findEntry, type Table } from "../containers/table.ts";
import { describeValue, isBinary, isCopiedWhole } from "../copy/format.ts";
import { decode } from "../encoding.ts";
import { encodePortable, findObstacle } from "../portability.ts";
import { originIn, originOf } from "./origin.ts";

/** How to find a key. Nothing in it takes a lock or runs the program's code. */
export interface Search {
  key: Key;
  hash: number;
  /** Negative if there is no second place to look. */
  otherHash: number;
}

export function searchFor(member: unknown): Search {
  if (typeof member === "string") return { key: member, hash: hashOfString(member), otherHash: -1 };
  if (typeof member === "number") return { key: member, hash: hashOfNumber(member), otherHash: -1 };
  if (typeof member === "bigint") return matching(hashOfString(String(member)), (word) => isBigInt(word, member));
  if (findObstacle(member, "onPurpose") !== undefined) {
    const origin = originOf(member);
    return matching(hashOfNumber(origin), (word) => origin !== 0 && originIn(word) === origin);
  }
  const wanted = encodePortable(member);
  const constant = constantKey(wanted);
  if (constant !== 0) return matching(hashOfNumber(constant), (word) => constantKey(word) === constant);
  const origin = originIn(wanted);
  return matching(hashOfNumber(wanted), (word) => word === wanted, origin === 0 ? -1 : hashOfNumber(origin));
}

function matching(hash: number, matches: (word: Word) => boolean, otherHash = -1): Search {
  return { key: { matches }, hash, otherHash };
}

function isBigInt(word: Word, wanted: bigint): boolean {
  return isPointer(word) && typeOf(word) === TYPE.bigint && decode(word) === wanted;
}

export function findMember(table: Table, { key, hash, otherHash }: Search): Entry | None {
  return findEntry(table, key, hash) || (otherHash < 0 ? NONE : findEntry(table, key, otherHash));
}

export function hashOfMember(member: unknown): number {
  return searchFor(member).hash;
}

/** These would be copied, and then nothing would find the copy. */
export function checkKey(key: unknown): void {
  if ((isCopiedWhole(key) || isBinary(key)) && findObstacle(key, "onPurpose") !== undefined)
    throw new TypeError(
      `${describeValue(key)} cannot be a key of a shared Map or Set: use a number or a string for it`,
    );
}
