// Goroutines overwrite the items of slices while another makes those grow. A write may be lost, and no item may be torn.

import { Slice } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const FIRST_LENGTH = 4;
/** Each pair differs in every byte, as far as it can. */
const INTEGERS = [0x11111111, -0x22222222];
const FLOATS = [Math.PI, -Math.E * 1e100];
const TEXTS = ["one", "another"];

async function race<T>(slice: Slice<T>, values: T[]): Promise<void> {
  const [first, second] = values;
  for (let i = 0; i < FIRST_LENGTH; i++) slice.push(first);
  await inParallel(3, async (id) => {
    for (let i = 0; i < 13; i++) {
      if (id === 0) slice.push(first);
      else slice.set(below(FIRST_LENGTH), i % 2 === 0 ? second : first);
      const item = slice.get(below(FIRST_LENGTH));
      check(item === first || item === second, "an item of a slice is torn");
    }
  });
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const kind = below(3);
    if (kind === 0) await race(Slice.i32(0), INTEGERS);
    else if (kind === 1) await race(Slice.f64(0), FLOATS);
    else await race(new Slice<string>(), TEXTS);
  });
}
