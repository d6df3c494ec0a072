import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { BUILT_IN_POLICIES } from "../../src/sched/background/policies.ts";
import { definePolicy } from "../../src/sched/background/policy-types.ts";
import { prints, runSource, writeFiles } from "../support/gort.ts";

function under(policy: string, program: string, procs = 1) {
  const source = policy.includes("{") ? writeFiles({ "policy.ts": policy }) : policy;
  return runSource(program, { procs, debug: "sharewarn=0", flags: ["--yield-policy", source] });
}

test("the hooks tell of each put and take, and of runnext", async () => {
  const policy = `
    import { definePolicy } from "gort/policy";
    const log = (event) => globalThis.events?.push(event);
    export default definePolicy({
      name: "logging",
      onPut: (sched, _, count, next) => log("put " + count + (next ? " next" : "")),
      onTake: (sched, _, count, next) => log("take " + count + (next ? " next" : "")),
      onIdle: () => globalThis.events?.at(-1) === "idle" || log("idle"),
      shouldYield: () => false,
    });`;
  const program = `
    import { go, sleep } from "gort";
    export async function main() {
      globalThis.events = [];
      go(() => {});
      go(() => {});
      console.log(globalThis.events.splice(0).join());
      await sleep(300);
      const { events } = globalThis;
      console.log(events.filter((event) => event.startsWith("take")).length >= 3, events.includes("put 1"), events.includes("idle"));
    }`;
  expect(await under(policy, program)).toEqual(prints("put 1 next,put 1 next\ntrue true true\n"));
});

test("for each P, what is put is taken or stolen, also when its ring overflows", async () => {
  const policy = `
    import { definePolicy } from "gort/policy";
    export default definePolicy({
      name: "books", counters: ["stolen", "nexts"], perP: ["queued"],
      onPut: (sched, { queued }, count) => void queued[sched.self].add(count),
      onTake: (sched, { queued, nexts }, count, next) => { queued[sched.self].add(-count); nexts.add(Number(next)); },
      onSteal: (sched, { queued, stolen }, count, next, victim) => { queued[victim].add(-count); stolen.add(count); },
      shouldYield(sched, { queued }) {
        console.log(queued.slice(0, sched.threads).map((count) => count.load()).join());
        return false;
      },
    });`;
  const program = `
    import { backgroundYield, go, now, WaitGroup } from "gort";
    import { readMetrics } from "gort/debug";
    const metric = (name) => readMetrics()[name];
    export async function main() {
      for (let round = 0; round < 20 || metric("/sched/policy/stolen:count") === 0; round++) {
        const group = new WaitGroup();
        group.add(1000);
        for (let i = 0; i < 1000; i++) go(() => group.done());
        await group.wait();
      }
      while (metric("/sched/idle:threads") < 3);
      await backgroundYield();
      console.log(metric("/sched/policy/stolen:count") === metric("/sched/steals:goroutines"), metric("/sched/policy/nexts:count") > 0, metric("/sched/policy/queued:count"));
    }`;
  expect(await under(policy, program, 4)).toEqual(prints("0,0,0,0\ntrue true 0\n"));
});

test("counters have every operation, and refuse what is no word", async () => {
  const policy = `export default { name: "operations", counters: ["n"], perP: ["each"], shouldYield(_, { n, each }) {
    n.store(6);
    each[1].poke(9);
    console.log(n.exchange(5), n.compareAndSwap(4, 1), n.compareAndSwap(5, 12), n.or(0x80000001), n.and(~4), n.add(1) & 0xff, n.load() < 0, each[0].peek(), each[1].load());
    n.store(0.5);
  } };`;
  const program = `import { backgroundYield } from "gort";
    export async function main() { console.log(await backgroundYield().catch((error) => error.message)); }`;
  expect(await under(policy, program)).toEqual(
    prints("6 false true 12 -2147483635 10 true 0 9\na policy's counter holds a whole number of 32 bits, not 0.5\n"),
  );
});

test.each([
  [{ perP: "one" }, /perP is a list of names/],
  [{ perP: [..."abcdefghi"] }, /at most 8 arrays/],
  [{ counters: ["n"], perP: ["n"] }, /n is both in counters and in perP/],
  [{ queue: "mine" }, /"background", "global" or "local"/],
  [{ longestParkMs: 0 }, /longestParkMs is a number above 0/],
  [{ onSteel() {} }, /there is no hook onSteel/],
])("definePolicy refuses %j", (members, message) => {
  expect(() => definePolicy({ name: "odd", shouldYield: () => false, ...members })).toThrow(message);
});

test.each([
  ['shouldYield: (sched) => log(sched) && "local"', "put 1, requeued true"],
  ['queue: "local", shouldYield: (sched) => log(sched)', "put 1, requeued true"],
  ['queue: "local", shouldYield: (sched) => log(sched) && "global"', "put 0, requeued false"],
  ['queue: "local", shouldYield: (sched) => log(sched) && "background"', "put 0, requeued false"],
])("a goroutine goes back on its own queue, or not, with %s", async (members, second) => {
  const policy = `
    const log = (sched) => (console.log("put " + globalThis.puts + ", requeued " + sched.requeued), true);
    export default { name: "requeues", onPut: () => void globalThis.puts++, ${members} };`;
  const program = `import { backgroundYield } from "gort";
    export async function main() { globalThis.puts = 0; await backgroundYield(); await backgroundYield(); }`;
  expect(await under(policy, program)).toEqual(prints(`put 0, requeued false\n${second}\n`));
});

/** Asks a built-in policy as P0 would, with these lengths of the Ps' queues. */
function ask(name, lengths, view = {}) {
  const quiet = { self: 0, npidle: 0, runqsize: 0, procs: lengths.length, switches: () => 0 };
  return BUILT_IN_POLICIES.get(name).shouldYield({ ...quiet, runqLength: (p) => lengths[p], ...view }, {});
}

test("go-yield requeues first, parks when that did not help, and looks further only every 250 µs", () => {
  expect([ask("go-yield", [1, 0]), ask("go-yield", [1, 0], { requeued: true })]).toEqual(["local", "background"]);
  expect([ask("go-yield", [1, 0], { npidle: 1 }), ask("go-yield", [0, 0], { runqsize: 1 })]).toEqual([false, true]);
  expect([1, 1.2, 1.3].map((clock) => ask("go-yield", [0, 1], { clock }))).toEqual([true, false, true]);
  expect([2, 2.1].map((clock) => ask("go-yield", [0, 0], { clock, hostCallWaits: true }))).toEqual([true, false]);
});

test("patrol finds a queue that stands still within a few looks, and leaves a P that keeps switching alone", () => {
  const looks = (start, lengths, switches) => {
    ask("patrol", [0, 0], { clock: start }); // The next scan of all Ps is 250 µs away.
    return [1, 2, 3, 4, 5].map((i) => ask("patrol", lengths, { clock: start + i / 100, switches: () => switches(i) }));
  };
  expect(looks(10, [0, 0, 1, 0], () => 7)).toContain(true);
  expect(looks(11, [0, 1], (i) => i)).not.toContain(true);
  expect(looks(12, [0, 2], (i) => i)).not.toContain(false);
});

test.each([
  ["patch", false],
  ["go-yield", false],
  ["local", true],
  ["patrol", true],
])("%s parks for a due timer: %s", async (policy, parks) => {
  // No safepoint comes in the plain function, so the timer stays in its heap.
  const program = `
    import { backgroundYield, now, sleep } from "gort";
    import { readMetrics } from "gort/debug";
    function parksWhenDue() {
      void sleep(0.1);
      for (const until = now() + 1; now() < until; );
      backgroundYield();
      return readMetrics()["/sched/background/parks:events"] > 0;
    }
    export async function main() { console.log(parksWhenDue()); }`;
  expect(await under(policy, program)).toEqual(prints(`${parks}\n`));
});

test("a policy's longest park ends a wait that its mayResume never would", async () => {
  const policy =
    'export default { name: "strict", longestParkMs: 20, shouldYield: () => true, mayResume: () => false };';
  const program = `import { backgroundYield } from "gort";
    import { setLongestPark } from "gort/debug";
    export async function main() { console.log((await backgroundYield()) >= 19, setLongestPark(7), setLongestPark(8)); }`;
  expect(await under(policy, program, 2)).toEqual(prints("true 20 7\n"));
});

test("the default policy lets background work go on under lasting overload", async () => {
  const program = `
    import { AtomicInt, backgroundYield, go, gosched } from "gort";
    export async function main() {
      const turns = new AtomicInt();
      go(async () => { for (;;) if ((await backgroundYield()) > 0) turns.add(1); });
      while (turns.load() < 3) await gosched();
      console.log("done");
    }`;
  expect(await runSource(program, { procs: 1 })).toEqual(prints("done\n"));
});

test("setYieldPolicy ends while cycles stop the world", async () => {
  const program = `
    import { go, gosched, Slice } from "gort";
    import { setYieldPolicy } from "gort/debug";
    export async function main() {
      for (let i = 0; i < 4; i++) go(async () => { for (;;) { Slice.bytes(4000); await gosched(); } });
      for (let i = 0; i < 40; i++) await setYieldPolicy(i % 2 === 0 ? "lazy-count" : "scan");
      console.log("done");
    }`;
  expect(await runSource(program, { procs: 4, debug: "gcstress=262144,gcstoptheworld=1" })).toEqual(prints("done\n"));
});

test.each([1, 2, 8])("setYieldPolicy tells a new policy what is queued, on %i Ps", async (procs) => {
  const file = writeFiles({ "mine.ts": 'export default { name: "mine", counters: ["n"], shouldYield: () => true };' });
  const program = `
    import { AtomicInt, backgroundYield, go, gosched, maxProcs, WaitGroup } from "gort";
    import { readMetrics, setYieldPolicy } from "gort/debug";
    const counters = () => Object.entries(readMetrics()).filter(([name]) => name.startsWith("/sched/policy/")).join(" ");
    export async function main(file, missing) {
      for (const policy of ["runnable-count", "nonempty-count", "sharded-count"]) {
        const [stop, group] = [new AtomicInt(), new WaitGroup()];
        group.add(30);
        for (let i = 0; i < 30; i++) go(async () => { while (stop.load() === 0) await gosched(); group.done(); });
        const name = await setYieldPolicy(policy);
        stop.store(1);
        await group.wait();
        while (readMetrics()["/sched/idle:threads"] < ${procs - 1});
        console.log(name, counters());
      }
      console.log(await setYieldPolicy(file), counters());
      await maxProcs(${procs + 1});
      console.log((await backgroundYield()) > 0, await setYieldPolicy(missing).catch((error) => error.message.slice(0, 32)));
    }`;
  expect(await runSource(program, { procs, args: [file, join(dirname(file), "missing.ts")] })).toEqual(
    prints(`runnable-count /sched/policy/runnable:count,0
nonempty-count /sched/policy/npWithNonEmptyRunQ:count,0
sharded-count /sched/policy/queued:count,0
mine /sched/policy/n:count,0
true no yield policy or file is named
`),
  );
});
