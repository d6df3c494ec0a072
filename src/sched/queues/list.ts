// A first-in, first-out list of goroutines. Its head and tail are two words in a row.

import { get, read, set, write } from "../../mem/memory.ts";
import { type Address, at, item, NONE, type None } from "../../mem/struct.ts";
import { G } from "../layout.ts";

export type List = Address<G | None>;

export function append(list: List, g: G): void {
  const tail = read(item(list, 1));
  set(g, G.next, NONE);
  if (tail === NONE) write(list, g);
  else set(tail, G.next, g);
  write(item(list, 1), g);
}

/** The list must not be empty. */
export function shift(list: List): G {
  const g = read(list) as G;
  write(list, get(g, G.next));
  if (get(g, G.next) === NONE) write(item(list, 1), NONE);
  return g;
}

/** Moves the goroutines that pass the test to `taken`. The others keep their order. */
export function takeMatching(list: List, test: (g: G) => boolean, taken: G[]): void {
  let kept: G | None = NONE;
  for (let g = read(list); g !== NONE; g = get(g, G.next)) {
    if (!test(g)) kept = g;
    else {
      write(kept === NONE ? list : at(kept, G.next), get(g, G.next));
      taken.push(g);
    }
  }
  write(item(list, 1), kept);
}
