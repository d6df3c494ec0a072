// A channel on the host. One that the host makes works by itself until it is first passed to a
// runtime; then its contents move into a real channel, and its operations become requests.

import { checkCapacity } from "../../sync/channels/capacity.ts";
import { ClosedChanError } from "../../values/copy/error-classes.ts";
import { isAbortSignal, isSharedBinary } from "../../values/copy/format.ts";
import { readCopy } from "../../values/copy/read.ts";
import { type Referee, writeCopy } from "../../values/copy/write.ts";

type Received<T> = [value: T, ok: true] | [value: undefined, ok: false];

/** The real channel. */
export interface Remote {
  length(): number;
  isClosed(): boolean;
  send(value: unknown): Promise<void>;
  recv(): Promise<Received<unknown>>;
  close(): void;
}

interface Waiting<R> {
  resolve(result: R): void;
  reject(error: unknown): void;
}

export const REMOTE = Symbol("remote");
export const MOVE = Symbol("move");
export const CHECK = Symbol("check");

/** A shared object other than a channel. The host can only pass it back. */
export class SharedObject {
  constructor(readonly className: string) {}
}

function copyOf<T>(value: T): T {
  const { data, references } = writeCopy(
    value,
    "the value",
    (it) => it instanceof Chan || it instanceof SharedObject || isSharedBinary(it) || isAbortSignal(it) || "",
  );
  return readCopy(data, (index) => references[index], false) as T;
}

export class Chan<T> implements AsyncIterable<T> {
  readonly capacity: number;
  [REMOTE]: Remote | undefined;
  #closed = false;
  #isBeingChecked = false;
  #buffer: T[] = [];
  #senders: (Waiting<void> & { value: T })[] = [];
  #receivers: Waiting<Received<T>>[] = [];

  constructor(capacity = 0) {
    this.capacity = checkCapacity(capacity);
  }

  get length(): number {
    return this[REMOTE]?.length() ?? this.#buffer.length;
  }

  async send(original: T): Promise<void> {
    if (this.#closed) throw new ClosedChanError("send on closed channel");
    if (this[REMOTE] !== undefined) return this[REMOTE].send(original);
    const value = copyOf(original);
    if (this.#receivers.length > 0) return this.#receivers.shift()?.resolve([value, true]);
    if (this.#buffer.length < this.capacity) return void this.#buffer.push(value);
    return new Promise((resolve, reject) => this.#senders.push({ value, resolve, reject }));
  }

  async recvOk(): Promise<Received<T>> {
    if (this[REMOTE] !== undefined) return this[REMOTE].recv() as Promise<Received<T>>;
    const sender = this.#senders.shift();
    if (sender !== undefined) this.#buffer.push(sender.value);
    sender?.resolve();
    if (this.#buffer.length > 0) return [this.#buffer.shift() as T, true];
    return this.#closed
      ? [undefined, false]
      : new Promise((resolve, reject) => this.#receivers.push({ resolve, reject }));
  }

  async recv(): Promise<T | undefined> {
    return (await this.recvOk())[0];
  }

  close(): void {
    if (this.#closed || this[REMOTE]?.isClosed()) throw new ClosedChanError("close of closed channel");
    this.#closed = true;
    this[REMOTE]?.close();
    for (const receiver of this.#receivers.splice(0)) receiver.resolve([undefined, false]);
    for (const sender of this.#senders.splice(0)) sender.reject(new ClosedChanError("send on closed channel"));
  }

  sending(): never {
    throw new Error("select works only inside a gort program");
  }

  async *[Symbol.asyncIterator](): AsyncIterator<T> {
    for (let [value, ok] = await this.recvOk(); ok; [value, ok] = await this.recvOk()) yield value as T;
  }

  /** Throws unless `referee` lets all the buffered values pass. */
  [CHECK](referee: Referee): void {
    if (this.#isBeingChecked) return;
    this.#isBeingChecked = true;
    try {
      writeCopy(this.#buffer, "a channel's buffer", referee);
    } finally {
      this.#isBeingChecked = false;
    }
  }

  /** Returns when the buffered values have arrived. */
  [MOVE](remote: Remote): Promise<unknown> {
    this[REMOTE] = remote;
    const buffered = this.#buffer.splice(0).map((value) => remote.send(value));
    for (const { value, resolve, reject } of this.#senders.splice(0)) remote.send(value).then(resolve, reject);
    for (const { resolve, reject } of this.#receivers.splice(0))
      remote.recv().then(resolve as (result: unknown) => void, reject);
    if (this.#closed) remote.close();
    return Promise.all(buffered);
  }
}
