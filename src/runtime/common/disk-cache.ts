// Files in the cache folder. Each starts with a hash of the rest and of what it was made from, so a
// damaged or outdated one is a miss. The cache only saves time, so a system call that fails is a miss too.
//
// An edited module replaces its own file. A thread's first write also removes the files that have not
// been used for days, and the least recently used ones above a total size.

import type * as Crypto from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { join } from "node:path";
import { threadId } from "node:worker_threads";

const HASH_BYTES = 32;
const HOUR_MS = 3_600_000;
const MAX_UNUSED_MS = 5 * 24 * HOUR_MS;
const MAX_BYTES = 128 * 1024 * 1024;
/** An entry or a draft of one. Whatever else is in the folder is not gort's. */
const OWN_NAME = /^[\da-f]{64}(\.\d+\.\d+)?$/;
/** A program may fake the clock, and so does `gort stress`. */
const STARTED_AT = performance.timeOrigin;

let isTrimmed = false;
let createHash: typeof Crypto.createHash | undefined;

/** Node takes milliseconds to load `crypto`, and most threads never open the cache. */
function newHash(): Crypto.Hash {
  createHash ??= (createRequire(import.meta.url)("node:crypto") as typeof Crypto).createHash;
  return createHash("sha256");
}

function cacheFolder(): string {
  return process.env.GORT_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "gort");
}

function pathOf(key: string): string {
  return join(cacheFolder(), newHash().update(key).digest("hex"));
}

function sealOf(input: string, content: Buffer): Buffer {
  return newHash().update(`${input.length} ${input}`).update(content).digest();
}

function unlessUnusable<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
    return undefined;
  }
}

/** A file's time of change stands for its last use, to within an hour. */
function noteUse(path: string): void {
  if (STARTED_AT - statSync(path).mtimeMs > HOUR_MS) utimesSync(path, STARTED_AT / 1000, STARTED_AT / 1000);
}

function trim(): void {
  const files = readdirSync(cacheFolder()).flatMap((name) => {
    const path = join(cacheFolder(), name);
    const stats = OWN_NAME.test(name) ? statSync(path, { throwIfNoEntry: false }) : undefined;
    return stats?.isFile() ? [{ path, size: stats.size, usedAt: stats.mtimeMs }] : [];
  });
  let total = 0;
  for (const { path, size, usedAt } of files.sort((a, b) => b.usedAt - a.usedAt)) {
    total += size;
    if (total > MAX_BYTES || STARTED_AT - usedAt > MAX_UNUSED_MS) unlessUnusable(() => rmSync(path, { force: true }));
  }
}

export function readCached(key: string, input: string): Buffer | undefined {
  const path = pathOf(key);
  const entry = unlessUnusable(() => readFileSync(path));
  if (entry === undefined) return undefined;
  const content = entry.subarray(HASH_BYTES);
  if (!sealOf(input, content).equals(entry.subarray(0, HASH_BYTES))) return undefined;
  unlessUnusable(() => noteUse(path));
  return content;
}

export function writeCached(key: string, input: string, content: Buffer): void {
  unlessUnusable(() => {
    mkdirSync(cacheFolder(), { recursive: true, mode: 0o700 });
    const path = pathOf(key);
    const draft = `${path}.${process.pid}.${threadId}`;
    writeFileSync(draft, Buffer.concat([sealOf(input, content), content]));
    renameSync(draft, path);
    if (!isTrimmed) trim();
    isTrimmed = true;
  });
}
