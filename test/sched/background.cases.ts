// For the policies that park when a timer is due.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { AtomicInt, backgroundYield, go, lockThread, Slice, sleep, spawn, unlockThread } from "gort";
import { inParallel, metric, thrownBy, until } from "../support/helpers.ts";

const parks = () => metric("/sched/background/parks:events");

async function withBackground({ count, fairnessMs = undefined, pinsSome = true }, foreground) {
  const stop = new AtomicInt();
  const turns = Slice.i32(count);
  const workers = spawn(inParallel, count, async (i) => {
    const local = pinsSome && i % 3 === 2 ? [] : undefined;
    let parkedMs = 0;
    while (stop.load() === 0) {
      parkedMs += await backgroundYield(fairnessMs);
      turns.set(i, turns.get(i) + 1);
    }
    return parkedMs + (local?.length ?? 0);
  });
  await foreground(turns);
  stop.store(1);
  const parkedMs = await workers.join();
  assert.equal(metric("/sched/background/parked:goroutines"), 0);
  return [...parkedMs].reduce((a, b) => a + b);
}

export async function aDueTimerParksBackgroundWork({ procs }) {
  const before = parks();
  // Pinned goroutines can gather on one P and leave another idle, and then nothing has to park.
  const parkedMs = await withBackground({ count: procs, pinsSome: false }, () => until(() => parks() > before + 10));
  assert.ok(parkedMs > 0);
}

export async function ioFinishesWhileBackgroundWorkFillsEveryP({ procs }) {
  await withBackground({ count: procs }, async () => {
    for (let i = 0; i < 5; i++)
      assert.match(await readFile(new URL(import.meta.url), "utf8"), /the policies that park/);
  });
}

export async function fairnessGivesEveryoneTurns({ procs }) {
  await withBackground({ count: 3 * procs, fairnessMs: 0.2 }, async (turns) => {
    for (let round = 0; round < 2; round++) {
      const before = Slice.from(turns);
      // Sleeping long keeps the foreground from doing the rotating.
      while ([...turns].some((count, i) => count === before.get(i))) await sleep(20);
    }
  });
}

export async function aLockedGoroutineNeverParks() {
  const before = parks();
  lockThread();
  for (let i = 0; i < 200; i++) {
    go(() => {});
    assert.equal(await backgroundYield(0), 0);
  }
  unlockThread();
  assert.equal(parks(), before);
}

export async function aBadFairnessIsRefused() {
  await sleep(0.1);
  assert.match((await thrownBy(() => backgroundYield(-1))).message, /fairnessMs/);
}
