import { expect, test } from "vitest";
import { onThreads } from "../support/threads.ts";

const roles = new URL("./ring.roles.ts", import.meta.url);

test("under stealing and overflow, every item leaves the ring exactly once", async () => {
  const [miscounted, ...stolen] = await onThreads(roles, ["produce", "steal", "steal", "steal"]);
  expect(miscounted).toBe(0);
  expect(Math.max(...stolen)).toBeGreaterThan(0);
});

test("a queue never looks empty while runnext is being moved into it", async () => {
  expect(await onThreads(roles, ["kickRunnext", "watchForEmpty", "watchForEmpty"])).toEqual([undefined, 0, 0]);
});
