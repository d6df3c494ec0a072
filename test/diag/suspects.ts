// A program whose hot spot, leak, contended lock and waits are known. The tests refer to its lines by their comments.

import { AtomicInt, backgroundYield, Chan, go, Mutex, maxProcs, Shared, Slice, sleep, spawn } from "gort";
import { gc } from "gort/debug";

class Session extends Shared {
  payload = Slice.bytes(1000); // payload
}

const sessions = new Slice();

function hotSpot(rounds) {
  let sum = 0;
  for (let left = rounds; left > 0; left--) for (let i = 0; i < 1e6; i++) sum += Math.sqrt(i); // hot
  return sum;
}

async function alsoHot(rounds) {
  let sum = 0;
  for (let left = rounds; left > 0; left--) for (let i = 0; i < 1e6; i++) sum += Math.sqrt(i); // also hot
  return sum;
}

async function leak(count) {
  for (let i = 0; i < count; i++) sessions.push(new Session()); // leak
}

async function litter(count) {
  for (let i = 0; i < count; i++) Slice.bytes(1000); // litter
}

async function hog(mutex) {
  for (let i = 0; i < 5; i++) {
    await mutex.lock(); // lock
    await sleep(4);
    mutex.unlock(); // unlock
  }
}

async function waitForever(chan, started) {
  started.add(1);
  await chan.recv(); // wait
}

export async function misbehave() {
  const other = spawn(alsoHot, 100);
  hotSpot(100);
  await other.join();
  await leak(20_000);
  await litter(60_000);
  const mutex = new Mutex();
  await Promise.all([hog(mutex), hog(mutex)]); // Each starts at once, so the second is sure to wait.
  const [chan, started] = [new Chan(), new AtomicInt()];
  for (let i = 0; i < 7; i++) go(waitForever, chan, started);
  while (started.load() < 7) await sleep(1);
  await gc();
}

export async function yieldAndSteal() {
  const stop = new AtomicInt();
  for (let i = 0; i < 2 * (await maxProcs()); i++) {
    go(async () => {
      while (stop.load() === 0) await backgroundYield();
    });
  }
  for (let i = 0; i < 5; i++) await sleep(5);
  stop.store(1);
}

export async function main(ending) {
  await misbehave();
  await yieldAndSteal();
  if (ending === "panic") throw new Error("on purpose");
  if (ending === "exit") process.exit(3);
  if (ending === undefined) return;
  console.log("stuck");
  hotSpot(1e9); // stuck
}
