// Reads the host's requests from the mailbox. Each becomes a goroutine on the global queue, but a P
// with nothing else to run keeps the first, and so wakes no other for it.
// A request may be larger than the mailbox, so it is put together in the heap as its bytes arrive.

import { storeWord } from "../../heap/barrier.ts";
import { TYPE } from "../../heap/types.ts";
import { Block, blockData, newBlock } from "../../heap/vector.ts";
import { cas, copyWords, exchange, load, notify, peek, store } from "../../mem/atomics.ts";
import { get, read, words, write } from "../../mem/memory.ts";
import { NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { type G, MAILBOX_BYTES, mailbox, sched } from "../layout.ts";
import { proc, thread } from "../state.ts";
import { hasPinnedWork } from "./pinned-queue.ts";
import { peekRunqLength } from "./ring.ts";
import { enqueueGlobal } from "./run-queue.ts";

const MAX_REQUESTS = 64;

export function hasMail(): boolean {
  return load(mailbox.written) !== load(mailbox.read);
}

const first = { isWanted: false, g: NONE as G | None };

/** For the goroutine that carries out a request. */
export function startForHost(g: G): void {
  if (!first.isWanted || first.g !== NONE) return enqueueGlobal(g);
  if (--thread.untilWatched < 0) upcalls.watcher.runnable(g);
  first.g = g;
}

/** With `mayKeep`, it may return a goroutine, which the caller must run next. */
export function readMail(mayKeep: boolean): G | None {
  // A stale answer is harmless: goIdle asks again.
  if (peek(mailbox.written) === peek(mailbox.read) || !cas(mailbox.reading, 0, 1)) return NONE;
  // A stale count only changes the order.
  first.isWanted = mayKeep && !thread.retired && peek(sched.runqsize) + peekRunqLength(proc) === 0 && !hasPinnedWork();
  serveRequests();
  const { g } = first;
  first.g = NONE;
  return g;
}

function serveRequests(): void {
  const written = load(mailbox.written);
  let position = read(mailbox.read);
  for (let served = 0; position !== written && served < MAX_REQUESTS; ) {
    if (read(mailbox.partial) === NONE) {
      storeWord(mailbox.partial, newBlock(TYPE.bytes, words[wordAt(position)]));
      write(mailbox.partialBytes, 0);
      position = (position + 4) | 0;
    }
    const request = read(mailbox.partial) as Block;
    const done = read(mailbox.partialBytes);
    const missing = get(request, Block.length) - done;
    const size = Math.min(
      (missing + 3) & ~3,
      (written - position) | 0,
      MAILBOX_BYTES - (position & (MAILBOX_BYTES - 1)),
    );
    copyWords(blockData(request) + done / 4, wordAt(position), size / 4);
    write(mailbox.partialBytes, done + size);
    position = (position + size) | 0;
    if (size < missing) continue;
    storeWord(mailbox.partial, NONE);
    upcalls.supervisor.serve(request);
    served++;
  }
  store(mailbox.read, position);
  store(mailbox.reading, 0);
  if (load(mailbox.hostWaits) !== 0 && exchange(mailbox.hostWaits, 0) !== 0) notify(mailbox.read);
}

function wordAt(position: number): number {
  return mailbox.data + (position & (MAILBOX_BYTES - 1)) / 4;
}
