// A SharedArrayBuffer reaches another thread only through a port. So sysmon keeps each one that the heap
// names, and hands it to whichever P asks. It is the one thread that is never inside a program's code.
//
// A P posts a buffer and flags its port before the heap has that buffer's number. One that wants a buffer
// writes its number and wakes sysmon, which reads the wants before the flags, and so has all that is wanted.

import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { collectUncounted } from "../heap/v8-collector.ts";
import { exchange, fetchAdd, load, notify, peek, store, wait } from "../mem/atomics.ts";
import { fatal } from "../mem/fatal.ts";
import { MAX_PROCS, MIB, REGION } from "../mem/layout.ts";
import { readFloat, self, setup, writeFloat } from "../mem/memory.ts";
import { wakeNote } from "../mem/note.ts";
import { array, type FloatAddress, float, int, item, singleton } from "../mem/struct.ts";
import { sched } from "../sched/layout.ts";
import { threadCount } from "../sched/state.ts";

/** The host's numbers are negative, and each is handed out once. */
export type KeeperMessage = { keep: number; value: object } | { drop: number[] } | { proc: number; port: MessagePort };

const keeper = singleton("keeper", REGION.keeper, {
  /** Atomic: set after any of the words below. */
  hasWork: int,
  /** Atomic: KiB of buffers that have been dropped. */
  dropped: int,
  /** Atomic, by P: its port has messages; and it waits for the buffer whose number it has written. */
  posted: array(int, MAX_PROCS),
  waits: array(int, MAX_PROCS),
  wanted: { ...float, words: 2 * MAX_PROCS },
});

const wantedBy = (proc: number): FloatAddress => (keeper.wanted + 2 * proc) as FloatAddress;
const { link } = setup;

function post(message: KeeperMessage): void {
  link.port.postMessage(message);
  store(item(keeper.posted, self), 1);
}

function wakeKeeper(): void {
  store(keeper.hasWork, 1);
  wakeNote(sched.sysmonNote);
}

/** Returns the number under which any P can fetch it. */
export function keepBuffer(value: object): number {
  const id = ++link.numbered * MAX_PROCS + self;
  post({ keep: id, value });
  return id;
}

export function dropBuffers(ids: number[], bytes: number): void {
  post({ drop: ids });
  fetchAdd(keeper.dropped, Math.min(Math.ceil(bytes / 1024), 2 ** 22));
  wakeKeeper();
}

/** Blocks the thread for as long as sysmon takes to wake. */
export function fetchBuffer(id: number): object {
  const waits = item(keeper.waits, self);
  writeFloat(wantedBy(self), id);
  store(waits, 1);
  wakeKeeper();
  while (load(waits) !== 0) wait(waits, 1);
  // Under `gort stress` the port may still have an answer for an earlier runtime.
  for (let next = receiveMessageOnPort(link.port); next !== undefined; next = receiveMessageOnPort(link.port))
    if (next.message.keep === id && next.message.value !== undefined) return next.message.value;
  return fatal("a SharedArrayBuffer is lost", `runtime: the keeper has no buffer ${id}`);
}

// The rest runs on sysmon.

const COLLECT_AFTER = { bytes: 24 * MIB, ms: 1000 };
const kept = new Map<number, object>();
const garbage = { bytes: 0, due: Infinity };

function drain(port: MessagePort): void {
  for (let next = receiveMessageOnPort(port); next !== undefined; next = receiveMessageOnPort(port)) {
    const message = next.message as KeeperMessage;
    if ("keep" in message) kept.set(message.keep, message.value);
    else if ("drop" in message) for (const id of message.drop) kept.delete(id);
    else link.ends[message.proc] = message.port;
  }
}

function answer(proc: number): void {
  const id = readFloat(wantedBy(proc));
  const value = kept.get(id) as ArrayBufferView | undefined;
  link.ends[proc].postMessage({ keep: id, value });
  if (id < 0 && kept.delete(id)) garbage.bytes += value?.byteLength ?? 0;
  store(item(keeper.waits, proc), 0);
  notify(item(keeper.waits, proc));
}

export function keepBuffers(time: number): number {
  // A wake-up comes with the word, so a stale peek cannot last.
  if (peek(keeper.hasWork) !== 0 && exchange(keeper.hasWork, 0) !== 0) {
    garbage.bytes += 1024 * exchange(keeper.dropped, 0);
    const procs = Array.from({ length: threadCount() }, (_, i) => i);
    const waiting = procs.filter((proc) => load(item(keeper.waits, proc)) !== 0);
    const posting = procs.filter((proc) => exchange(item(keeper.posted, proc), 0) !== 0);
    drain(link.port);
    for (const proc of posting) drain(link.ends[proc]);
    waiting.forEach(answer);
    if (garbage.bytes > 0) garbage.due = Math.min(garbage.due, time + COLLECT_AFTER.ms);
  }
  if (garbage.bytes > COLLECT_AFTER.bytes || time >= garbage.due) {
    collectUncounted();
    Object.assign(garbage, { bytes: 0, due: Infinity });
  }
  return garbage.due;
}
