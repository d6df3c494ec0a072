import { after, Chan, go, Mutex, RWMutex, Shared, sleep, spawn, Ticker } from "gort";

class Server extends Shared {
  mu = new Mutex();
  ready = new Chan();
  beats = 0;
}

export async function unreachable() {
  go(async () => {
    for await (const _ of new Ticker(1000).chan);
  });
  const mu = new Mutex();
  await mu.lock();
  await mu.lock();
}

export async function lockedOut() {
  const server = new Server();
  go(async () => {
    for await (const _ of new Ticker(10).chan) server.beats++;
  });
  await spawn(async () => await server.mu.lock()).join();
  await server.mu.lock();
}

export async function nothingChanges() {
  const server = new Server();
  go(async () => {
    for await (const _ of new Ticker(10).chan) if (server.beats > 0) server.ready.close();
  });
  await server.ready.recv();
}

/** Only time or a count stands between main and its end. */
export async function patient() {
  const [counted, called] = [new Chan(), new Chan()];
  go(async () => {
    const ticker = new Ticker(10);
    for (let i = 0; i < 2600; i++) {
      await ticker.chan.recv();
      if (i === 900) counted.close();
    }
  });
  setTimeout(() => called.close(), 18_000);
  await counted.recv();
  await called.recv();
  await after(8000).recv();
}

async function nested(outer, inner, delay) {
  await sleep(delay);
  await outer.lock();
  await inner.lock();
  inner.unlock();
  outer.unlock();
}

async function all(...tasks) {
  for (const task of tasks) await task.join();
}

export async function twoOrders() {
  const accounts = new Mutex();
  const audit = new Mutex();
  await all(spawn(nested, accounts, audit, 0), spawn(nested, audit, accounts, 1000));
}

export async function readsTwice() {
  const table = new RWMutex();
  const reader = spawn(async () => {
    await table.rLock();
    await table.rLock();
    table.rUnlock();
    table.rUnlock();
  });
  await sleep(1000);
  await table.lock();
  table.unlock();
  await reader.join();
}

/** Both orders, but never at the same time. */
export async function safeOrders() {
  const [a, b, c, d, gate] = [new Mutex(), new Mutex(), new Mutex(), new Mutex(), new Mutex()];
  const turn = new Chan();
  const gated = async (outer, inner) => {
    await gate.lock();
    await nested(outer, inner, 0);
    gate.unlock();
  };
  await all(spawn(gated, a, b), spawn(gated, b, a));
  await spawn(nested, a, b, 0).join();
  await nested(b, a, 0);
  const second = spawn(async () => {
    await turn.recv();
    await nested(d, c, 0);
  });
  await nested(c, d, 0);
  await turn.send(null);
  await second.join();
}

export async function sendsOnClosed() {
  const results = new Chan(1);
  await spawn(() => results.close()).join();
  await results.send(1);
}
