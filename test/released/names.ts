// A gort program that prints the names which a program can use, and writes a trace and a heap dump.

import * as gort from "gort";
import * as debug from "gort/debug";
import * as policy from "gort/policy";

function membersOf(object) {
  const names = [];
  for (let holder = object; holder !== null && holder !== Object.prototype && holder !== Function.prototype; ) {
    names.push(...Reflect.ownKeys(holder).map(String));
    holder = Object.getPrototypeOf(holder);
  }
  return names.filter((name) => !name.startsWith("$") && !["constructor", "prototype", "then"].includes(name));
}

export async function main(folder) {
  await debug.startTrace(`${folder}/trace.json`);
  const chan = new gort.Chan(1);
  await chan.send(1);
  const instances = {
    AtomicInt: new gort.AtomicInt(),
    Barrier: new gort.Barrier(1),
    Chan: chan,
    Cond: new gort.Cond(new gort.Mutex()),
    Context: new gort.Context(),
    Mutex: new gort.Mutex(),
    Once: new gort.Once(),
    Pool: new gort.Pool(() => 0),
    RWMutex: new gort.RWMutex(),
    Selected: await gort.select({ chan }),
    Semaphore: new gort.Semaphore(1),
    SharedMap: new gort.SharedMap(),
    Slice: new gort.Slice(),
    "typeof Slice": gort.Slice,
    Task: gort.spawn(() => 0),
    Ticker: new gort.Ticker(1e6),
    Timer: new gort.Timer(1e6),
    WaitGroup: new gort.WaitGroup(),
  };
  await gort.sleep(1);
  await debug.gc();
  await debug.stopTrace();
  await debug.writeHeapDump(`${folder}/heap.json`);
  const names = [
    ...Object.entries({ gort, debug, policy }).flatMap(([from, all]) =>
      Object.keys(all).map((name) => `${from} ${name}`),
    ),
    ...Object.entries(instances).flatMap(([owner, object]) => membersOf(object).map((name) => `${owner}.${name}`)),
  ];
  const figures = { metrics: debug.readMetrics(), memStats: debug.readMemStats(), gcStats: debug.readGCStats() };
  console.log(JSON.stringify({ names, figures }));
}
