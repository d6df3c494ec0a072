// Finds an object's field without hashing its name. Records of one kind have their fields in the same
// places, and mostly the very same strings for their names. So each name remembers where it was last found.

import { view } from "../../heap/state.ts";
import { isPointer } from "../../heap/word.ts";
import { read, words } from "../../mem/memory.ts";
import { NONE, type None, type Word } from "../../mem/struct.ts";
import { hashOfString } from "../containers/keys.ts";
import { type Entry, entryNumbered, findEntry, numberOf, type Table } from "../containers/table.ts";
import { encode } from "../encoding.ts";
import { weakHolders } from "../handle.ts";

export interface Sighting {
  name: string;
  /** Zero if there is none. */
  number: number;
  /** The name's string in the heap. A later object at that address has another header. */
  word: number;
  header: number;
}

const SIGHTINGS = 256;
const sightings: Sighting[] = Array.from({ length: SIGHTINGS }, () => ({ name: "", number: 0, word: 0, header: 0 }));

weakHolders.push({
  keepOnly(survives) {
    for (const sighting of sightings) if (sighting.number !== 0 && !survives(sighting.word)) sighting.number = 0;
  },
});

/** Several names may have the same one. */
export function sightingOf(name: string): Sighting {
  const { length } = name;
  return sightings[length && (length * 29 + name.charCodeAt(0) * 7 + name.charCodeAt(length - 1)) & (SIGHTINGS - 1)];
}

/** As `findEntry`. */
export function findField(table: Table, name: string, last = sightingOf(name)): Entry | None {
  const entry = last.name === name ? entryNumbered(table, last.number) : NONE;
  return entry !== NONE && read(entry) === last.word && words[last.word] === last.header
    ? entry
    : search(table, name, last);
}

function search(table: Table, name: string, sighting: Sighting): Entry | None {
  const entry = findEntry(table, name, hashOfString(name));
  const word = entry === NONE ? NONE : read(entry);
  if (entry === NONE || !isPointer(word)) return NONE;
  sighting.name = name;
  sighting.number = numberOf(table, entry);
  sighting.word = word;
  sighting.header = words[word];
  return entry;
}

/** These strings are known to be alive until the next scan of this thread's roots. */
const names = { epoch: 0, words: new Map<string, Word>() };
const MAX_NAMES = 1024;

export function nameWord(name: string): Word {
  const known = names.epoch === view.epoch ? names.words.get(name) : undefined;
  if (known !== undefined) return known;
  if (names.epoch !== view.epoch || names.words.size === MAX_NAMES) names.words.clear();
  names.epoch = view.epoch;
  const word = encode(name, "");
  names.words.set(name, word);
  return word;
}
