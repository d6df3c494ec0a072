// Groups with limits, parallelMap, scoped locks and the atomics that they update, while cycles run.

import {
  AtomicInt,
  AtomicInt53,
  AtomicRef,
  ErrGroup,
  gosched,
  parallelMap,
  RWMutex,
  Shared,
  Slice,
  WaitGroup,
} from "gort";
import { below, check, repeat } from "./common.ts";

class Link extends Shared {
  label = "";
}

async function limited(): Promise<void> {
  const limit = 1 + below(2);
  const [group, inside, ended] = [new ErrGroup({ limit }), new AtomicInt(), new AtomicInt()];
  for (let i = 0; i < 5; i++) {
    const work = async (): Promise<void> => {
      check(inside.add(1) <= limit, "a group is over its limit");
      if (below(2) === 0) await gosched();
      inside.add(-1);
      ended.add(1);
      if (i >= 3) throw `failure ${i}`;
    };
    if (below(2) === 0) await group.go(work);
    else void group.go(work);
  }
  try {
    await group.wait();
  } catch (error) {
    if (error instanceof Error) throw error;
    return check(error === group.context.cause && ended.load() === 5, "a group has ended early, or with a later error");
  }
  check(false, "an error has been lost");
}

async function mapped(): Promise<void> {
  const [total, lock, pair] = [new AtomicInt53(), new RWMutex(), new Link()];
  const items = ["a", "b", "c", "d", "e"].map((text) => ({ text }));
  const results = await parallelMap(items, async ({ text }, i) => {
    total.add(2 ** 32 - 1);
    using _ = await (i % 2 === 0 ? lock.hold() : lock.rHold());
    check(pair.label.length % 2 === 0, "a hold has let a writer in");
    if (i % 2 === 0) pair.label += text;
    if (below(2) === 0) await gosched();
    if (i % 2 === 0) pair.label += text;
    return [text + i];
  });
  check(results.join() === "a0,b1,c2,d3,e4" && total.load() === 5 * (2 ** 32 - 1), "an item or an update is lost");
}

/** Old links move between references, so a marker may find one in neither. */
async function swaps(): Promise<void> {
  const [group, refs, count] = [new WaitGroup(), new Slice<AtomicRef<Link | null>>(), new AtomicRef({ n: 0 })];
  for (let i = 0; i < 30; i++) refs.push(new AtomicRef<Link | null>(Object.assign(new Link(), { label: "link" })));
  for (let id = 0; id < 2; id++) {
    group.go(async () => {
      for (let i = 0; i < 30; i++) {
        const [a, b] = [refs.get(below(refs.length)), refs.get(below(refs.length))];
        check((a.swap(b.swap(a.swap(null)))?.label ?? "link") === "link", "a link has been freed");
        if (i % 10 !== 0) continue;
        Slice.bytes(1000);
        for (let old = count.load(); !count.compareAndSwap(old, { n: old.n + 1 }); ) old = count.load();
      }
    });
  }
  await group.wait();
  check(count.load().n === 6, "an update is lost");
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, [limited, mapped, swaps][below(3)]);
}
