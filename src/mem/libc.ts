// JavaScript has no way to give pages back to the system, so this calls madvise through koffi, which is optional.
// This file touches no memory, so the host can use it too.

import { createRequire } from "node:module";

export interface Advice {
  release: number;
  /** Where released pages must be announced before they are used again. */
  reuse?: number;
  /** Only Linux promises that pages read as zero afterwards, and only for MADV_DONTNEED. */
  zeroes: boolean;
}

/** `lazily` lets the system take the pages only when it is short of memory. */
export function adviceFor(platform: string, lazily: boolean): Advice {
  // On macOS only MADV_FREE_REUSABLE takes pages off the process's account, and MADV_FREE_REUSE puts them back on.
  if (platform === "darwin") return { release: 7, reuse: 8, zeroes: false };
  if (platform === "linux") return lazily ? { release: 8, zeroes: false } : { release: 4, zeroes: true };
  return { release: platform === "openbsd" || platform === "netbsd" ? 6 : 5, zeroes: false };
}

interface Koffi {
  load(path: null): { func(signature: string): (...args: unknown[]) => number | bigint };
  errno(): number;
}

export interface Libc {
  pageBytes: number;
  addressOf(bytes: Uint8Array): number;
  /** Returns zero, or the error's number. */
  madvise(address: number, length: number, advice: number): number;
}

export function openLibc(): Libc {
  const koffi = createRequire(import.meta.url)("koffi") as Koffi;
  const libc = koffi.load(null);
  const madvise = libc.func("int madvise(uintptr_t, size_t, int)");
  // memmove returns its first argument, which is how to learn where a buffer is.
  const memmove = libc.func("uintptr_t memmove(void *, void *, size_t)");
  return {
    pageBytes: Number(libc.func("int getpagesize()")()),
    addressOf: (bytes) => Number(memmove(bytes, bytes, 0)),
    madvise: (address, length, advice) => (madvise(address, length, advice) === 0 ? 0 : koffi.errno()),
  };
}
