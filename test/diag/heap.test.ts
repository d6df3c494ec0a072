import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { runCases } from "../support/cases.ts";
import { GC_STRESS, prints, runSource, writeFiles } from "../support/gort.ts";
import { top } from "../support/pprof.ts";

runCases(new URL("./metrics.cases.ts", import.meta.url));

/** The snapshot's edges as `holder --name--> target`, read by its own description of its fields. */
function edgesOf(path) {
  const { snapshot, nodes, edges, strings } = JSON.parse(readFileSync(path, "utf8"));
  const { node_fields, edge_fields, edge_types } = snapshot.meta;
  expect([nodes.length, edges.length]).toEqual([
    snapshot.node_count * node_fields.length,
    snapshot.edge_count * edge_fields.length,
  ]);
  const field = (node, name) => nodes[node + node_fields.indexOf(name)];
  const found = [];
  for (let node = 0; node < nodes.length; node += node_fields.length) {
    for (let left = field(node, "edge_count"); left > 0; left--) {
      const [type, name, target] = edges.slice(3 * found.length, 3 * found.length + 3);
      const label = edge_types[0][type] === "element" ? name : strings[name];
      found.push(`${strings[field(node, "name")]} --${label}--> ${strings[field(target, "name")]}`);
    }
  }
  expect(found.length).toBe(snapshot.edge_count);
  return found;
}

test.each([
  [1, ""],
  [8, GC_STRESS],
])("a heap dump shows what retains each object, with %i Ps", async (procs, debug) => {
  const path = join(dirname(writeFiles({ ".keep": "" })), "heap.heapsnapshot");
  const source = `import { Chan, go, keepAlive, Shared, Slice } from "gort";
    import { writeHeapDump } from "gort/debug";
    class Order extends Shared { #note = "</script> é"; next = null; }
    class Cart extends Shared {}
    class Basket extends Shared {}
    class Garbage extends Shared {}
    const orders = new Slice();
    async function shop(ready) { const cart = new Cart(); await ready.send(1); await new Chan().recv(); keepAlive(cart); }
    async function churn() { for (;;) new Slice(100); }
    export async function main(path) {
      for (let i = 0; i < 50; i++) orders.push(new Order());
      new Garbage();
      const [ready, pinned] = [new Chan(), [new Basket()]];
      go(shop, ready);
      go(churn);
      await ready.recv();
      await writeHeapDump(path);
      keepAlive(pinned[0]);
    }`;
  expect(await runSource(source, { procs, debug, args: [path] })).toEqual(prints(""));
  const edges = edgesOf(path);
  expect(edges.filter((edge) => edge === "Order --#note--> </script> é")).toHaveLength(50);
  expect(edges).toEqual(
    expect.arrayContaining([
      "Module-level variables --orders--> Slice",
      "Goroutines --goroutine 1 [promise]--> goroutine",
      "goroutine --cart in shop--> Cart",
      "goroutine --(through a local value)--> Basket",
    ]),
  );
  expect(edges.join()).not.toContain("Garbage");
});

const LEAKS = `import { after, Chan, go, keepAlive, Mutex, select, sleep } from "gort";
import { gc, readMetrics } from "gort/debug";
const inbox = new Chan();
async function leakedSender(chan) { await chan.send(1); }
async function leakedPinned(chan) { const list = [chan]; await chan.recv(); keepAlive(list[0]); }
async function leakedLocker(mutex) { await mutex.lock(); await mutex.lock(); }
async function leakedPair(mine, other) { await select({ mine }); await other.send(1); }
async function onModuleLevel() { await inbox.recv(); }
async function onTimer() { await after(1e9).recv(); }
async function chained(mine, next) { const list = [next]; await mine.recv(); await list[0].send(1); }
export async function main() {
  const [a, b, held, second] = [new Chan(), new Chan(), new Chan(), new Chan()];
  go(leakedSender, new Chan());
  go(leakedPinned, new Chan());
  go(leakedLocker, new Mutex());
  go(leakedPair, a, b);
  go(leakedPair, b, a);
  go(onModuleLevel);
  go(onTimer);
  go(chained, held, second);
  go(chained, second, new Chan());
  go(async () => { await sleep(1e9); held.close(); });
  for (let tries = 0; tries < 100 && readMetrics()["/sched/goroutines/leaked:goroutines"] < 5; tries++) await gc();
  await gc();
  console.log(readMetrics()["/sched/goroutines/leaked:goroutines"]);
}`;

test.each([1, 8])(
  "goroutineleak=1 reports, once each, just the goroutines that nothing can wake, with %i Ps",
  async (procs) => {
    const { stdout, stderr, code } = await runSource(LEAKS, { procs, debug: "goroutineleak=1" });
    expect([code, stdout]).toEqual([0, "5\n"]);
    const reported = [
      ...stderr.matchAll(/^goroutine \d+ \[(.*)\]:\n(\w+)\(\.\.\.\)\n\t.*app\.ts:(\d+)\ncreated by main/gm),
    ];
    expect(reported.map(([, reason, name, line]) => `${name}:${line} ${reason}`).sort()).toEqual([
      "leakedLocker:6 sync.Mutex.Lock",
      "leakedPair:7 select",
      "leakedPair:7 select",
      "leakedPinned:5 chan receive",
      "leakedSender:4 chan send",
    ]);
  },
);

test("it also looks when main returns, and says nothing unless it is on", async () => {
  const source = `import { Chan, go, sleep } from "gort";
    export async function main() { go(async () => await new Chan().recv()); await sleep(1); }`;
  expect((await runSource(source, { procs: 1, debug: "goroutineleak=1" })).stderr).toMatch(
    /^goroutine leak: 1 goroutine waits/,
  );
  expect(await runSource(source)).toEqual(prints(""));
});

test("leaked goroutines are a profile, with no setting", async () => {
  const path = join(dirname(writeFiles({ ".keep": "" })), "leaks.pprof");
  const source = `import { Chan, go, sleep } from "gort";
    import { stack, writeProfile } from "gort/debug";
    async function wait(chan) { await chan.recv(); }
    export async function main(path) {
      const kept = new Chan();
      for (const chan of [kept, new Chan(), new Chan()]) go(wait, chan);
      while ((await stack(true)).split("[chan receive]").length < 4) await sleep(1);
      await writeProfile("goroutineleak", path);
      kept.close();
    }`;
  expect(await runSource(source, { args: [path] })).toEqual(prints(""));
  expect(top(path, "goroutineleak")).toEqual([["wait:3", 2]]);
});
