// Waiting for a runtime that is being measured.

import { setTimeout } from "node:timers/promises";

const QUIET = { lookMs: 20, cores: 0.2, looks: 100 };

/** Waits for V8's compiler threads to finish. */
export async function untilQuiet(): Promise<void> {
  for (let i = 0; i < QUIET.looks; i++) {
    const before = process.cpuUsage();
    await setTimeout(QUIET.lookMs);
    const { user, system } = process.cpuUsage(before);
    if ((user + system) / 1000 < QUIET.cores * QUIET.lookMs) return;
  }
}

/** A user's function may never end. */
export async function within<T>(limitMs: number, work: Promise<T>, advice = ""): Promise<T> {
  const done = new AbortController();
  const late = setTimeout(limitMs, undefined, done).then(() => {
    throw new Error(`it did not end within ${Math.round(limitMs / 1000)} s${advice}`);
  });
  return Promise.race([work, late]).finally(() => done.abort());
}
