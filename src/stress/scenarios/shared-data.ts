// Goroutines change one array, object and map while others read them without a lock, and the collector runs.

import { SharedMap, share } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const GOROUTINES = 3;
const TURNS = 5;
const TOTAL = GOROUTINES * TURNS;

/** Each goroutine adds an item before it takes one, so the queue always has a first. */
async function queue(): Promise<void> {
  const items = share([{ name: "first" }]);
  const taken = share(new Set<string>());
  await inParallel(GOROUTINES, async (id) => {
    for (let i = 0; i < TURNS; i++) {
      if (below(3) === 0) items.unshift({ name: `${id}.${i}` });
      else items.push({ name: `${id}.${i}` });
      const item = [() => items.shift(), () => items.pop(), () => items.splice(0, 1)[0]][below(3)]();
      taken.add(item?.name ?? "none");
      check(items[0] !== undefined && items.length > 0, "an array that is never empty has no first item");
    }
  });
  check(items.length === 1 && taken.add(items[0].name).size === TOTAL + 1, "an array has lost or repeated an item");
}

/** Each goroutine has a field of its own, and all add keys, which moves the fields to a new store. */
async function fields(): Promise<void> {
  const object = share<Record<string, number>>({ own0: 0, own1: 0, own2: 0 });
  await inParallel(GOROUTINES, async (id) => {
    for (let i = 0; i < TURNS; i++) {
      object[`own${id}`] += id === 0 ? 0.5 : 1;
      object[`${id}.${i}`] = i;
      const other = `${below(GOROUTINES)}.${i}`;
      check(!(other in object) || object[other] === i, "a key is there before its value");
      if (i > 0) delete object[`${id}.${i - 1}.gone`];
      object[`${id}.${i}.gone`] = 0;
    }
  });
  check(2 * object.own0 === TURNS && object.own1 === TURNS && object.own2 === TURNS, "an object has lost a write");
  check(Object.keys(object).length === TOTAL + 2 * GOROUTINES, "an object has lost a key");
}

async function entries(): Promise<void> {
  const map = share(new Map([["kept", ["text"]]]));
  const counts = new SharedMap<string, number>();
  await inParallel(GOROUTINES, async (id) => {
    for (let i = 0; i < TURNS; i++) {
      map.set(`${id}.${i}`, [`${id}.${i}`]);
      if (below(2) === 0) map.delete(`${id}.${i}`);
      counts.update("the total", (count = 0) => count + 1);
      if (below(4) !== 0) continue;
      const keys = [...map.keys()];
      check(keys[0] === "kept" && new Set(keys).size === keys.length, "an iterator has skipped or repeated a key");
    }
  });
  for (const [key, [text]] of map) check(key === "kept" || text === key, "a key has another's value");
  check(counts.get("the total") === TOTAL, "a map has lost an update");
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, [queue, fields, entries][below(3)]);
}
