// Reads the host's requests from the mailbox. Each becomes a goroutine on the global queue.
// A request may be larger than the mailbox, so it is put together in the heap as its bytes arrive.

import { storeWord } from "../heap/barrier.ts";
import { TYPE } from "../heap/types.ts";
import { Block, blockData, newBlock } from "../heap/vector.ts";
import { cas, copyWords, exchange, load, notify, peek, store } from "../mem/atomics.ts";
import { get, read, words, write } from "../mem/memory.ts";
import { NONE } from "../mem/struct.ts";
import { MAILBOX_BYTES, mailbox } from "./layout.ts";
import { upper } from "./state.ts";

const MAX_REQUESTS = 64;

export function hasMail(): boolean {
  return load(mailbox.written) !== load(mailbox.read);
}

export function readMail(): void {
  // A stale answer is harmless: goIdle asks again.
  if (peek(mailbox.written) === peek(mailbox.read) || !cas(mailbox.reading, 0, 1)) return;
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
    upper.supervisor.serve(request);
    served++;
  }
  store(mailbox.read, position);
  store(mailbox.reading, 0);
  if (load(mailbox.hostWaits) !== 0 && exchange(mailbox.hostWaits, 0) !== 0) notify(mailbox.read);
}

function wordAt(position: number): number {
  return mailbox.data + (position & (MAILBOX_BYTES - 1)) / 4;
}
