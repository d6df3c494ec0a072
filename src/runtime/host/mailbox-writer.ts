// The host's end of the mailbox. It never blocks: what does not fit waits here for room.

import { at } from "../../mem/struct.ts";
import { MAILBOX_BYTES, mailbox, P, procAt, STATUS, sched } from "../../sched/layout.ts";

export class MailboxWriter {
  private readonly data: Buffer;
  /** Whole requests with their lengths. The first may be written in part. */
  private waiting: Buffer[] = [];
  private first = 0;
  private isBlocked = false;
  /** How many bytes have been written. */
  position = 0;

  constructor(private readonly words: Int32Array<SharedArrayBuffer>) {
    this.data = Buffer.from(words.buffer, mailbox.data * 4, MAILBOX_BYTES);
  }

  post(ids: number[], copy: Buffer): void {
    const length = 4 + 4 * ids.length + copy.length;
    const request = Buffer.allocUnsafe(4 + ((length + 3) & ~3));
    for (const [i, n] of [length, ids.length, ...ids].entries()) request.writeInt32LE(n, 4 * i);
    request.set(copy, 8 + 4 * ids.length);
    this.waiting.push(request);
    if (!this.isBlocked) this.flush();
  }

  private flush(): void {
    const { words } = this;
    this.isBlocked = false;
    while (this.first < this.waiting.length && !this.isBlocked) {
      const read = Atomics.load(words, mailbox.read);
      const request = this.waiting[this.first];
      const offset = this.position & (MAILBOX_BYTES - 1);
      const size = Math.min(request.length, MAILBOX_BYTES - ((this.position - read) | 0), MAILBOX_BYTES - offset);
      if (size === 0) this.waitForRoom(read);
      request.copy(this.data, offset, 0, size);
      this.position = (this.position + size) | 0;
      Atomics.store(words, mailbox.written, this.position);
      if (size === request.length) this.first++;
      else this.waiting[this.first] = request.subarray(size);
    }
    if (this.first === this.waiting.length || this.first > 4096) {
      this.waiting = this.waiting.slice(this.first);
      this.first = 0;
    }
    this.wakeReader();
  }

  private waitForRoom(read: number): void {
    Atomics.store(this.words, mailbox.hostWaits, 1);
    const { async, value } = Atomics.waitAsync(this.words, mailbox.read, read);
    this.isBlocked = async;
    if (async) value.then(() => this.flush());
  }

  /** A P that stops spinning or goes idle looks at the mailbox afterwards, so only a sleeper needs a call. */
  private wakeReader(): void {
    const { words } = this;
    if (Atomics.load(words, sched.nmspinning) !== 0) return;
    for (let i = 0; i < words[sched.threads]; i++) {
      if (Atomics.load(words, at(procAt(i), P.status)) !== STATUS.idle) continue;
      if (Atomics.exchange(words, at(procAt(i), P.note), 1) === 0) Atomics.notify(words, at(procAt(i), P.note));
      return;
    }
  }
}
