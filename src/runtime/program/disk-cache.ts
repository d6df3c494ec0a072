// Files in the cache folder. Each starts with a hash of the rest, so a damaged one is a miss.
// The cache only saves time, so a system call that fails is a miss too.

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { threadId } from "node:worker_threads";

const hash = (data: string | Buffer): Buffer => createHash("sha256").update(data).digest();
const HASH_BYTES = 32;

function cacheFolder(): string {
  return process.env.GORT_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "gort");
}

function pathOf(key: string): string {
  return join(cacheFolder(), hash(key).toString("hex"));
}

function unlessUnusable<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
    return undefined;
  }
}

export function readCached(key: string): Buffer | undefined {
  const entry = unlessUnusable(() => readFileSync(pathOf(key)));
  if (entry === undefined) return undefined;
  const content = entry.subarray(HASH_BYTES);
  return hash(content).equals(entry.subarray(0, HASH_BYTES)) ? content : undefined;
}

export function writeCached(key: string, content: Buffer): void {
  unlessUnusable(() => {
    mkdirSync(cacheFolder(), { recursive: true, mode: 0o700 });
    const path = pathOf(key);
    const draft = `${path}.${process.pid}.${threadId}`;
    writeFileSync(draft, Buffer.concat([hash(content), content]));
    renameSync(draft, path);
  });
}
