// What all threads know about the program: its compiled modules, the numbers that they were given,
// and the values of their portable variables. One thread at a time adds modules.

import { globalRoots } from "../../../gc/state.ts";
import { storeWord } from "../../../heap/barrier.ts";
import { load } from "../../../mem/atomics.ts";
import { REGION } from "../../../mem/layout.ts";
import { int, singleton, value } from "../../../mem/struct.ts";
import { SharedMap } from "../../../values/containers/shared-map.ts";
import { decode } from "../../../values/encoding.ts";
import { addressOf } from "../../../values/handle.ts";

const program = singleton("program", REGION.program, { registry: value, exportsLock: int });
export const { exportsLock } = program;
globalRoots.push(program.registry);

/** Called by the first P, before any other needs it. */
export function createRegistry(): void {
  storeWord(program.registry, addressOf(new SharedMap()));
}

export function registry(): SharedMap<string, unknown> {
  return decode(load(program.registry)) as SharedMap<string, unknown>;
}

/** Takes `count` numbers from a sequence that starts at `first`, and returns the first of them. */
export function takeNumbers(sequence: string, first: number, count: number): number {
  const next = (registry().get(`next ${sequence}`) as number | undefined) ?? first;
  registry().set(`next ${sequence}`, next + count);
  return next;
}

/** By importer and file: how many imports with a query or a fragment this thread has seen. */
const queries = new Map<string, number>();

/** For an import at a top level. Each thread runs that, and a query such as the time would give each another instance. */
export function asOnFirstThread(url: string, parent: string): string {
  const [file] = url.split(/[?#]/);
  if (file === url) return url;
  const count = queries.get(`${parent} ${file}`) ?? 0;
  queries.set(`${parent} ${file}`, count + 1);
  const key = `query ${count} ${parent} ${file}`;
  if (!registry().has(key)) registry().set(key, url);
  return registry().get(key) as string;
}
