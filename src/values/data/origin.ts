// Plain data that is stored in shared data is copied there, and the program still has the original.
// Both get the same number, so that `list.includes(original)` and `set.delete(original)` find the copy.

import { isDataType, TYPE, typeOf } from "../../heap/types.ts";
import { isPointer } from "../../heap/word.ts";
import { MAX_PROCS } from "../../mem/layout.ts";
import { getFloat, self } from "../../mem/memory.ts";
import type { Word } from "../../mem/struct.ts";
import { Table } from "../containers/table.ts";
import { Stamp } from "../stamp.ts";
import { List } from "./list.ts";

/** For the objects that can be given no field. */
const ofClosed = new WeakMap<object, number>();
let hasClosed = false;

class Original extends Stamp {
  readonly #origin: number;

  constructor(object: object, origin: number) {
    super(object);
    this.#origin = origin;
  }

  static of(value: unknown): number {
    if (typeof value !== "object" || value === null) return 0;
    return #origin in value ? value.#origin : hasClosed ? (ofClosed.get(value) ?? 0) : 0;
  }
}

let count = 0;

/** Zero if the value has never been stored in shared data. */
export const originOf = Original.of;

export function ensureOrigin(original: object): number {
  const known = originOf(original);
  if (known !== 0) return known;
  const origin = ++count * MAX_PROCS + self;
  if (Object.isExtensible(original)) new Original(original, origin);
  else {
    ofClosed.set(original, origin);
    hasClosed = true;
  }
  return origin;
}

/** Zero unless the word is shared data. */
export function originIn(word: Word): number {
  if (!isPointer(word) || !isDataType(word)) return 0;
  return typeOf(word) === TYPE.Array ? getFloat(word as List, List.origin) : getFloat(word as Table, Table.origin);
}
