// Goroutines overwrite the items of slices while another makes those grow. A write may be lost, and no item may be torn.

import { AtomicInt, Slice } from "gort";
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

/** A loop that has opened a slice must notice that it has moved. */
async function watchGrowth(slice: Slice<number>): Promise<void> {
  const hasGrown = new AtomicInt();
  await inParallel(2, async (id) => {
    if (id === 0) {
      slice.resize(100);
      slice.set(0, 1);
      hasGrown.store(1);
    } else
      for (let i = 0; i < 20; i++)
        check(hasGrown.load() === 0 || slice.get(0) === 1, "a loop reads a slice's old store");
  });
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const kind = below(4);
    if (kind === 0) await race(Slice.i32(0), INTEGERS);
    else if (kind === 1) await race(Slice.f64(0), FLOATS);
    else if (kind === 2) await watchGrowth(Slice.i32(1));
    else await race(new Slice<string>(), TEXTS);
  });
}
