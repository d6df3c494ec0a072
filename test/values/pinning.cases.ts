// Run with GODEBUG=forcemigrate=1, under which a goroutine changes thread whenever it can.

import assert from "node:assert/strict";
import { Chan, Slice, spawn } from "gort";
import { canMove } from "../support/helpers.ts";
import { Entity } from "./entity.ts";

export async function portableValuesLetAGoroutineMove() {
  let count = 0;
  const [text, big, chan, entity, fn, type] = [
    "x".repeat(5000),
    1n,
    new Chan(),
    new Entity("e"),
    () => count++,
    Entity,
  ];
  if (!(await canMove())) assert.fail("pinned");
  for (const _ of Slice.i32(1)) if (!(await canMove())) assert.fail("pinned in a loop");
  assert.deepEqual(
    [text.length, big, chan.length, entity.kind, fn(), count, type.name],
    [5000, 1n, 0, "e", 0, 1, "Entity"],
  );
}

export async function aLocalValuePinsOnlyWhileItIsLive() {
  const list = [1];
  const whileLive = await canMove();
  list.push(2);
  const afterwards = await canMove();
  assert.deepEqual([whileLive, afterwards], [false, true]);
}

export async function aClosureOverALocalValueStartsPinned() {
  const seen = [];
  await spawn(async () => {
    const moved = await canMove();
    seen.push(moved);
  }).join();
  assert.deepEqual(seen, [false]);
}
