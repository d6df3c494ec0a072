// Reading a word out of shared data. A string in the heap never changes, so the last ones are remembered.

import { TYPE, typeOf } from "../../heap/types.ts";
import type { Block } from "../../heap/vector.ts";
import { ABSENT } from "../../heap/word.ts";
import { HEAP_START } from "../../mem/layout.ts";
import { words } from "../../mem/memory.ts";
import type { Ref, Word } from "../../mem/struct.ts";
import { decode, numberIn } from "../encoding.ts";
import { decodeObject, weakHolders } from "../handle.ts";
import { decodeString } from "../strings.ts";

const REMEMBERED = 1 << 13;
const MAX_REMEMBERED_LENGTH = 1024;
/** For each slot, a string's address and its header. A later object at that address has another header. */
const known = new Int32Array(2 * REMEMBERED);
const textSlots: string[] = Array.from({ length: REMEMBERED }, () => "");
let isInUse = false;

weakHolders.push({
  keepOnly(survives) {
    for (let slot = 0; isInUse && slot < REMEMBERED; slot++) {
      if (known[2 * slot] === 0 || survives(known[2 * slot])) continue;
      known[2 * slot] = 0;
      textSlots[slot] = "";
    }
  },
});

/** ABSENT is undefined. */
export function valueAt(word: Word): unknown {
  if ((word & 1) !== 0) return word >> 1;
  if (word < HEAP_START) return word === ABSENT ? undefined : decode(word);
  const type = typeOf(word);
  if (type === TYPE.float) return numberIn(word as Ref<"float">);
  if (type !== TYPE.latin1 && type !== TYPE.utf16) return decodeObject(word);
  const slot = ((word >> 1) ^ (word >> 14)) & (REMEMBERED - 1);
  return known[2 * slot] === word && known[2 * slot + 1] === words[word]
    ? textSlots[slot]
    : remember(word as Block, slot);
}

function remember(block: Block, slot: number): string {
  const text = decodeString(block);
  if (text.length > MAX_REMEMBERED_LENGTH) return text;
  isInUse = true;
  known[2 * slot] = block;
  known[2 * slot + 1] = words[block];
  textSlots[slot] = text;
  return text;
}
