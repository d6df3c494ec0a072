import assert from "node:assert/strict";
import { AtomicInt, Chan, go, gosched, now, WaitGroup } from "gort";
import { inParallel, metric } from "../support/helpers.ts";

export async function theCounterIsTrueAtEveryQuietPoint({ procs, yieldPolicy }) {
  const name = `/sched/policy/${yieldPolicy === "nonempty-count" ? "npWithNonEmptyRunQ" : "runnable"}:count`;
  const waitFor = (condition) => {
    for (const deadline = now() + 20_000; !condition(); ) assert.ok(now() < deadline);
  };
  for (let round = 0; round < 150; round++) {
    const group = new WaitGroup();
    await inParallel(1 + (round % 5), async (parent) => {
      const chan = new Chan();
      const children = parent === 3 && round % 10 === 4 ? 600 : 1 + (round % 4);
      group.add(children);
      for (let i = 0; i < children; i++) go(async () => (await chan.recv(), group.done()));
      for (let i = 0; i < children; i++) await (i % 2 === 0 ? chan.send(i) : gosched().then(() => chan.send(i)));
    });
    await group.wait();
    await gosched();
    waitFor(() => metric("/sched/idle:threads") === procs - 1);
    if (procs > 1) assert.equal(metric(name), 0);
  }

  // With every other P held in a synchronous call, exactly this P's queue has work.
  const [held, release] = [new AtomicInt(), new AtomicInt()];
  const hold = () => {
    for (let i = 1; i < procs; i++) {
      go(() => (held.add(1), waitFor(() => release.load() === 1)));
      waitFor(() => held.load() === i);
    }
    for (let i = 0; i < 3; i++) go(() => {});
    return metric(name);
  };
  const counted = hold();
  release.store(1);
  assert.equal(counted, yieldPolicy === "nonempty-count" ? 1 : 3);
}
