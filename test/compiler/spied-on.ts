// A gort program that puts a spy in place of every common built-in and on the indexes of all objects, and then uses the runtime.

import {
  after,
  backgroundYield,
  Chan,
  Context,
  go,
  gosched,
  Mutex,
  maxProcs,
  now,
  Once,
  Pool,
  Shared,
  SharedMap,
  Slice,
  select,
  sleep,
  spawn,
  WaitGroup,
} from "gort";
import { gc } from "gort/debug";

class Link extends Shared {
  next = null;
}

async function deep(n, ...rest) {
  if (n > 0) return 1 + (await deep(n - 1, n, "x"));
  await sleep(0.1);
  return rest.length + 1;
}

/** Often enough for shapes and frames to get code of their own. */
async function keepBusy() {
  const chan = new Chan(1);
  const map = new SharedMap();
  const numbers = Slice.f64(4);
  for (let i = 0; i < 450; i++) {
    const record = { i, text: `a text of more than twenty characters, ${i}`, parts: [i / 2, 1] };
    if (i % 2 === 0) record.bytes = new Uint8Array(2);
    await chan.send(record);
    map.set(`a long key, ${i}`, await chan.recv());
    for (let k = 0; k < 4; k++) numbers.set(k, map.get(`a long key, ${i}`).parts[0]);
    await spawn(async (text) => await gosched(text), "x").join();
  }
}

async function useTheRuntime() {
  await keepBusy();
  const chan = new Chan(1);
  const map = new SharedMap();
  const mutex = new Mutex();
  const group = new WaitGroup();
  let total = 0;
  group.add(20);
  const work = async (key, data) => {
    await mutex.lock();
    total += data.list[1] + data.list.length;
    mutex.unlock();
    map.set(key, data);
    await gosched();
    group.done();
  };
  for (let i = 0; i < 20; i++) go(work, `k${i}`, { list: [1, 2, "three"], set: new Set() });
  await group.wait();
  await chan.send([1, { a: [2] }, 3n, 1.5]);
  const chosen = await select({ chan, late: after(1e4) });
  const cases = { chan, soon: after(1) };
  await select(cases);
  const local = [new Link()];
  local[0].next = { a: [1] };
  new Slice().push(local[0]);
  await gc();
  const shallow = deep(3);
  const profound = deep(1200);
  let text = `${await shallow}${await profound}${await deep(1200)}`;
  try {
    await spawn(async () => {
      await sleep(1);
      throw new RangeError("no");
    }).join();
  } catch (error) {
    text += error.message;
  }
  await new Once().do(async () => await null);
  await new Context({ timeoutMs: 1 }).done.recv();
  const pool = new Pool(() => 1);
  pool.put(pool.get());
  await backgroundYield();
  chan.close();
  for await (const item of chan) text += item;
  let long = "";
  while (long.length < 2000) long += "y";
  await maxProcs(await maxProcs());
  for (const end = now() + 15; now() < end; );
  return `${total} ${chosen.value[1].a[0]} ${map.get("k3").list[2]} ${local[0].next.a[0]} ${text} ${long.length}`;
}

const { apply, defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect;

function spy(callers) {
  const undo = [];
  let isOn = false;
  const report = (what) => {
    if (!isOn) return;
    isOn = false;
    const { prepareStackTrace } = Error;
    Error.prepareStackTrace = undefined;
    const frames = new Error().stack.split("\n").slice(3);
    Error.prepareStackTrace = prepareStackTrace;
    const caller = frames.find((frame) => !frame.endsWith("(<anonymous>)"));
    // Node's own code is as it is under Node.
    if (!caller.includes("node:")) callers.add(`${what} ${caller.trim().replace(/ \(.*/, "")}`);
    isOn = true;
  };
  const iterators = [[], new Map(), new Set()].map((collection) => getPrototypeOf(collection.values()));
  const classes = [Array, Object, Promise, Map, Set, WeakMap, WeakSet, WeakRef, Function, Number, String];
  for (const owner of [
    ...classes,
    ...classes.map(({ prototype }) => prototype),
    ...iterators,
    Reflect,
    Math,
    JSON,
    Atomics,
  ]) {
    for (const key of ownKeys(owner)) {
      const original = getOwnPropertyDescriptor(owner, key);
      if (typeof original.value !== "function" || key === "constructor" || !original.configurable) continue;
      undo.push(() => defineProperty(owner, key, original));
      const name = String(key);
      const value = function (...args) {
        report(name);
        return apply(original.value, this, args);
      };
      defineProperty(owner, key, { value });
    }
  }
  const indexes = Array.from({ length: 600 }, (_, i) => i);
  undo.push(...indexes.map((i) => () => deleteProperty(Object.prototype, i)));
  for (const i of indexes) {
    defineProperty(Object.prototype, i, {
      configurable: true,
      get: () => report("an index's getter"),
      set(value) {
        report("an index's setter");
        defineProperty(this, i, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
  isOn = true;
  return () => {
    isOn = false;
    for (const step of undo) step();
  };
}

export async function main() {
  const callers = new Set();
  const restore = spy(callers);
  const result = await useTheRuntime();
  Math.cbrt(8);
  restore();
  const isSpying = callers.delete("cbrt at main");
  console.log(JSON.stringify({ result, callers: [...callers], isSpying }));
}
