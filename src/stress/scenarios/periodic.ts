// Cycles that only time starts get done bit by bit while every goroutine sleeps, and at once when one waits for them.

import { after, Chan, Shared, select, setFinalizer, sleep } from "gort";
import { gc } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

/** No thread is ever late by this much. */
const PATIENCE_MS = 60_000;

class Node extends Shared {
  constructor(readonly next: Node | null) {
    super();
  }
}

export async function main(rounds: string): Promise<void> {
  let list: Node | null = null;
  for (let i = 0; i < 100; i++) list = new Node(list);
  await repeat(rounds, async () => {
    await inParallel(2, async () => {
      await sleep(below(120));
      if (below(2) === 0) await gc();
    });
    const finalized = new Chan<never>();
    setFinalizer(new Node(null), () => finalized.close());
    const chosen = await select({ finalized, late: after(PATIENCE_MS) });
    check(chosen.case === "finalized", "an idle program's garbage has not been collected");
  });
  check(list?.next !== null, "the list is gone");
}
