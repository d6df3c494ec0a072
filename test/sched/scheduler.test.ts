import { expect, test } from "vitest";
import { EVERYWHERE, ONE_P, runCases } from "../support/cases.ts";
import { GC_STRESS, prints, runSource, writeFiles } from "../support/gort.ts";

const cases = (name: string) => new URL(`./${name}.cases.ts`, import.meta.url);

runCases(cases("scheduler"));
runCases(cases("background"), [
  ...["local", "nonempty-count", "runnable-count", "idle-p", "scan", "lazy-count", "bit-mask", "sharded-count"].map(
    (yieldPolicy) => ({ yieldPolicy, procs: 2 }),
  ),
  { yieldPolicy: "idle-p", procs: 1 },
  { procs: 6 },
  { procs: 2, debug: GC_STRESS },
]);
runCases(cases("inversion"), [
  ...EVERYWHERE,
  { procs: 2, yieldPolicy: "go-yield" },
  { procs: 2, yieldPolicy: "idle-p" },
]);
runCases(cases("parked"), [ONE_P, { procs: 1, debug: GC_STRESS }]);
runCases(
  cases("counters"),
  ["nonempty-count", "runnable-count"].flatMap((yieldPolicy) => [2, 5].map((procs) => ({ yieldPolicy, procs }))),
);

// Both Ps are inside synchronous calls, so nothing but the policy decides.
const BLIND_SPOT = `
  import { AtomicInt, backgroundYield, go, now, spawn } from "gort";
  import { readMetrics } from "gort/debug";
  const step = new AtomicInt();
  function background() {
    step.store(1);
    while (step.load() === 1);
    for (const end = now() + 1; now() < end; );
    backgroundYield();
    const parks = readMetrics()["/sched/background/parks:events"];
    step.store(3);
    return parks;
  }
  function hog() {
    const task = spawn(background);
    while (step.load() === 0);
    go(() => {});
    step.store(2);
    while (step.load() === 2);
    return task;
  }
  export async function main() { console.log(await hog().join()); }`;

test.each([
  ["never", 0],
  ["gosched", 1],
  ["local", 0],
  ["nonempty-count", 1],
  ["runnable-count", 1],
  ["idle-p", 1],
  ["scan", 1],
  ["patch", 0],
  ["go-yield", 1],
  ["patrol", 1],
  ["lazy-count", 1],
  ["bit-mask", 1],
  ["sharded-count", 1],
])("for work on another P's queue, %s parks %i times", async (policy, parks) => {
  expect(await runSource(BLIND_SPOT, { flags: ["--yield-policy", policy] })).toEqual(prints(`${parks}\n`));
});

test("a policy file's hooks alternate for each P, and its view is checked", async () => {
  const policy = writeFiles({
    "policy.ts": `
      import { definePolicy } from "gort/policy";
      const names = ["p0", "p1", "p2", "p3"] as const;
      function expectCount(seen: number, wanted: number) { if (seen !== wanted) throw new Error("out of turn"); }
      export default definePolicy({
        name: "strict",
        counters: [...names, "changes"],
        onRunqNonEmpty(counters, p) { expectCount(counters[names[p]].add(1), 1); counters.changes.add(1); },
        onRunqEmpty(counters, p) { expectCount(counters[names[p]].add(-1), 0); },
        shouldYield: (sched) => sched.runqLength(sched.procs) > 0,
      });`,
  });
  const program = `
    import { backgroundYield, go, WaitGroup } from "gort";
    import { readMetrics } from "gort/debug";
    export async function main() {
      for (let round = 0; round < 20000; round++) {
        const group = new WaitGroup();
        group.add(3);
        for (let i = 0; i < 3; i++) go(() => group.done());
        await group.wait();
      }
      console.log(readMetrics()["/sched/policy/changes:count"] >= 1000, await backgroundYield().catch((error) => error.message));
    }`;
  expect(await runSource(program, { procs: 4, flags: ["--yield-policy", policy] })).toEqual(
    prints("true there is no P 4\n"),
  );
});

test.each([
  ["export default {};", 1, /is no yield policy/],
  ['export default { name: "odd", async shouldYield() {} };', 1, /shouldYield .* cannot be async/],
  ['export default { name: "odd", shouldYield() {}, onRunQEmpty() {} };', 1, /there is no hook onRunQEmpty/],
  [
    'export default { name: "odd", shouldYield: () => false, onRunnable() { throw new Error("oops"); } };',
    2,
    /oops[\s\S]*onRunnable of yield policy odd threw/,
  ],
  [
    'export default { name: "stuck", shouldYield: () => true, mayResume: () => false };',
    2,
    /deadlock![\s\S]*\[background yield\]/,
  ],
])("a faulty policy is reported: %s", async (source, code, message) => {
  const flags = ["--yield-policy", writeFiles({ "policy.ts": source })];
  const result = await runSource(
    'import { backgroundYield } from "gort"; export async function main() { await backgroundYield(); }',
    { flags },
  );
  expect(result).toMatchObject({ code, stderr: expect.stringMatching(message) });
});

// The hog's P answers no request, and the other one counts its own turns. Without stealing, the hog is relieved after 10 ms.
test.each(["go(mark);", "go(mark); go(mark);"])(
  "a P that only yields takes what waits behind a busy one: %s",
  async (start) => {
    const source = `
    import { AtomicInt, go, gosched } from "gort";
    const turns = new AtomicInt(), markedAt = new AtomicInt();
    function mark() { markedAt.compareAndSwap(0, turns.load()); }
    async function keepYielding() { for (;;) { turns.add(1); await gosched(); } }
    function hog() {
      go(keepYielding);
      while (turns.load() < 10);
      ${start}
      const queuedAt = turns.load();
      while (markedAt.load() === 0);
      return markedAt.load() - queuedAt;
    }
    export function main() { console.log(hog() <= 8); }`;
    expect(await runSource(source)).toEqual(prints("true\n"));
  },
);
