// Takes a runtime's buffer from the system, within the limits of the process, and gives it back.

import { readFileSync } from "node:fs";
import { collectUncounted } from "../../heap/v8-collector.ts";
import { MAX_RESERVE, MIB, MIN_RESERVE, reserveMemory } from "../../mem/layout.ts";
import { adviceFor, openLibc } from "../../mem/libc.ts";
import { UsageError } from "../common/protocol.ts";

// A test of the host may fake its timers.
const { setImmediate } = globalThis;

/** What V8 takes around any WebAssembly memory, so that it needs no checks of bounds. */
const GUARD_BYTES = 10 * 1024 * MIB;

/** For the compiler, and for the program's own JavaScript. */
const SPARE_BYTES = 36 * MIB;

/** For each limit: its line in /proc/self/limits, what counts against it, and the least that a thread takes of it. */
const LIMITS = [
  { flag: "ulimit -d", what: "memory", line: "Max data size", use: "VmData", threadBytes: 24 * MIB },
  { flag: "ulimit -v", what: "address space", line: "Max address space", use: "VmSize", threadBytes: 600 * MIB },
];

type Room = (typeof LIMITS)[number] & { limit: number; left: number };

/** The limits that are set. Only Linux says. */
function roomLeft(): Room[] {
  let limits: string;
  try {
    limits = readFileSync("/proc/self/limits", "latin1");
  } catch {
    return [];
  }
  return LIMITS.flatMap((kind) => {
    const limit = Number(new RegExp(`^${kind.line}\\s+(\\d+)`, "m").exec(limits)?.[1]);
    if (Number.isNaN(limit)) return [];
    const status = readFileSync("/proc/self/status", "latin1");
    const used = 1024 * Number(new RegExp(`^${kind.use}:\\s+(\\d+)`, "m").exec(status)?.[1] ?? 0);
    return [{ ...kind, limit, left: limit - used }];
  });
}

const mib = (bytes: number): string => `${Math.round(bytes / MIB)} MiB`;

function refusal(size: number, error: Error, rooms: Room[]): UsageError {
  const addresses = rooms.find(({ use }) => use === "VmSize");
  if (addresses !== undefined && addresses.left < GUARD_BYTES && addresses.left > 2 * size) {
    return new UsageError(
      `V8 takes 10 GiB of address space for any WebAssembly memory, and ulimit -v allows ${mib(addresses.limit)}. ` +
        "Raise the limit, or start Node with --disable-wasm-trap-handler, as in NODE_OPTIONS=--disable-wasm-trap-handler.",
    );
  }
  const limits = rooms.map(({ flag, limit }) => `, with ${flag} at ${mib(limit)}`).join("");
  return new UsageError(`cannot reserve ${mib(size)} of address space${limits}: ${error.message}`);
}

/** With no size given, takes the most that the system allows, or under a limit half of what `threads` more threads leave. */
export function reserve(bytes: number | undefined, threads = 0): WebAssembly.Memory {
  const rooms = roomLeft();
  const share = Math.min(...rooms.map(({ left, threadBytes }) => (left - threads * threadBytes) / 2 - SPARE_BYTES));
  for (let size = bytes ?? Math.max(MIN_RESERVE, Math.min(MAX_RESERVE, share)); ; ) {
    try {
      return reserveMemory(size);
    } catch (error) {
      if (bytes !== undefined || size === MIN_RESERVE) throw refusal(size, error as Error, rooms);
      size = Math.max(MIN_RESERVE, size / 2);
    }
  }
}

/** V8 aborts the process if it cannot make a thread's heap. */
export function checkRoomForThreads(threads: number): void {
  for (const { flag, what, limit, left, threadBytes } of roomLeft()) {
    const needed = threads * threadBytes + SPARE_BYTES;
    if (left >= needed) continue;
    const guard =
      what === "memory" ? "" : " Unless Node has --disable-wasm-trap-handler, V8 also takes 10 GiB for the heap.";
    throw new UsageError(
      `${threads} threads need ${mib(needed)} of ${what}, and ${flag} leaves ${mib(left)} of its ${mib(limit)}. ` +
        `Raise the limit, or use fewer Ps or a smaller reservation.${guard}`,
    );
  }
}

/**
 * For buffers whose threads have all ended, and that the host no longer refers to. V8 does not count them, and might not
 * collect them for hours. A collection stops the host for as long as its heap is large, so it is the second choice.
 */
export async function giveBack(buffers: ArrayBufferLike[]): Promise<void> {
  const isReleased = roomLeft().length === 0 && releasePages(buffers);
  buffers.length = 0;
  if (isReleased) return;
  // A port lets go of its listeners in the turn after it is closed. V8 frees a dead buffer by its next collection.
  for (let round = 0; round < 2; round++) {
    await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    collectUncounted();
  }
}

function releasePages(buffers: ArrayBufferLike[]): boolean {
  try {
    const { addressOf, madvise } = openLibc();
    const { release } = adviceFor(process.platform, false);
    const used = buffers.filter(({ byteLength }) => byteLength > 0);
    return used.every((buffer) => madvise(addressOf(new Uint8Array(buffer, 0, 1)), buffer.byteLength, release) === 0);
  } catch {
    return false; // koffi is not installed.
  }
}
