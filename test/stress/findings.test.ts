import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { sharedExplorer } from "../support/explorer.ts";
import { cli, gort, root, startProcess, writeFiles } from "../support/gort.ts";
import { top } from "../support/pprof.ts";

const bug = (file, name) => [`test/stress/bugs/${file}.ts`, "--export", name];
const withoutFolders = (text) => text.replaceAll(join(root, "test/stress/bugs/"), "");
const scratch = (name) => join(dirname(writeFiles({ ".keep": "" })), name);

async function stress(...args) {
  const { stdout, stderr, code } = await gort(["stress", "--json", ...args]);
  const { failures, findings, seeds } = JSON.parse(withoutFolders(stdout));
  return { code, stderr, failures, findings, seeds };
}

const explorer = sharedExplorer();
const explore = async (...args) => JSON.parse(withoutFolders(JSON.stringify(await explorer(...args))));

const replay = (command, ...more) =>
  startProcess(["-c", `${command.replace("gort", `"${process.execPath}" "${cli}"`)} ${more.join(" ")}`], {
    command: "sh",
  }).done;

test("a race is a finding: printed, in the JSON, and a failure only with --strict", async () => {
  const flags = ["stress", "test/stress/bugs/races.ts", "--seeds", "5"];
  const [text, json] = await Promise.all([gort(flags), gort([...flags, "--json", "--strict"])]);
  expect(text).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^FOUND {2}race, seed 1.*DATA RACE.*\nok {2}5 seeds/s),
  });
  const { findings, failures, seeds } = JSON.parse(json.stdout);
  expect([json.code, failures, seeds]).toEqual([2, [], 5]);
  expect(findings[0]).toEqual({
    kind: "race",
    seed: 1,
    message: expect.stringContaining("of Lazy.value"),
    replay: expect.any(String),
  });
  expect(JSON.parse((await replay(findings[0].replay, "--json")).stdout).findings[0]).toEqual(findings[0]);
  expect(await stress(...flags.slice(1), "--strict", "--ignore", "race")).toMatchObject({ code: 0, findings: [] });
});

test("chaos mode finds races and leaks too", async () => {
  const flags = ["--mode", "chaos", "--seeds", "1"];
  expect((await stress("test/stress/bugs/races.ts", ...flags)).findings[0].kind).toBe("race");
  expect((await stress(...bug("leaks", "behindTicker"), ...flags)).findings).toMatchObject([{ kind: "leak" }]);
});

test.each([
  ["unanswered", /1 goroutine can never finish.*Member\.ask.*waits in select on Chan asks/s],
  ["onModuleLevel", /can never finish.*waits in chan receive on Chan jobs/s],
  ["behindTicker", /1 goroutine can never finish/],
  ["neverCancelled", /1 goroutine has still not ended.*created by neverCancelled/s],
  [
    "closesTwice",
    /fails after main has returned.*close of closed channel.*Chan done was closed by goroutine 1, at:\n {2}closesTwice/s,
  ],
])("a leak is found: %s", async (name, message) => {
  const { code, findings } = await explore(...bug("leaks", name), "--seeds", "30");
  expect([code, findings]).toMatchObject([0, [{ kind: "leak", message: expect.stringMatching(message) }]]);
});

test("a leak says who holds the lock, and is a profile too", async () => {
  const profile = scratch("leaks.pprof");
  const { findings } = await stress(...bug("leaks", "leavesLocked"), "--seeds", "3", "--leakprofile", profile);
  expect(findings[0].message).toMatch(
    /3 goroutines can never.*and 2 more like it.*on Mutex mu\.\ngoroutine \d+ has ended, and still holds it, taken at:\n {2}leavesLocked.func\(...\)\n +leaks.ts:41$/s,
  );
  expect(top(profile, "goroutineleak")).toEqual([["leavesLocked.func:45", 3]]);
});

test("goroutines that end by themselves are no leak, and change nothing after main", async () => {
  expect(await explore(...bug("leaks", "unanswered"), "--args", "[true]", "--seeds", "150", "--strict")).toMatchObject({
    code: 0,
  });
  expect(await stress(...bug("leaks", "slowButSure"), "--seed", "2", "--strict")).toMatchObject({
    code: 0,
    stderr: "",
  });
});

test("GODEBUG=goroutineleak=1 works as in a normal run", async () => {
  const { stderr } = await stress(...bug("leaks", "collects"), "--seed", "1", "--env", "GODEBUG=goroutineleak=1");
  expect(stderr).toMatch(/^goroutine leak: 1 goroutine waits on something that nothing else can reach.*after gc\n$/s);
});

test.each([
  [
    "unreachable",
    /no other goroutine can reach.*It holds it itself, taken at:\n {2}unreachable\(...\)\n +deadlocks.ts:14/s,
  ],
  ["lockedOut", /holder will never go on.*has ended, and still holds it/s],
  ["nothingChanges", /nothing changes any more.*waits in chan receive on Chan ready/s],
])("a deadlock behind a ticker fails: %s", async (name, message) => {
  const { code, failures } = await explore(...bug("deadlocks", name), "--seeds", "1");
  expect([code, failures[0].message]).toEqual([2, expect.stringMatching(message)]);
  expect(failures[0].message).toMatch(/^fatal error: deadlock! goroutine 1 /);
});

test("a long wait behind a ticker does not, nor one that ends by process.exit", async () => {
  expect(await explore(...bug("deadlocks", "patient"), "--seeds", "1", "--strict")).toMatchObject({ code: 0 });
  const source = `import { Chan, go, sleep } from "gort";
    export async function main() { go(async () => { for (let i = 0; i < 1500; i++) await sleep(10); process.exit(0); }); await new Chan().recv(); }`;
  expect(await explore(writeFiles({ "app.ts": source }), "--seeds", "1", "--strict")).toMatchObject({ code: 0 });
});

test("an order of locks that could deadlock is found in a seed that does not", async () => {
  const seedsOf = (name) => explore(...bug("deadlocks", name), "--seeds", "10");
  const [two, twice, safe] = [await seedsOf("twoOrders"), await seedsOf("readsTwice"), await seedsOf("safeOrders")];
  expect([two, twice, safe].map(({ code, findings }) => [code, findings.map(({ kind }) => kind)])).toEqual([
    [0, ["lock-order"]],
    [0, ["lock-order"]],
    [0, []],
  ]);
  for (const [held, wanted] of [
    ["accounts", "audit"],
    ["audit", "accounts"],
  ])
    expect(two.findings[0].message).toContain(
      `holds Mutex ${held}, taken at:\n  nested(...)\n      deadlocks.ts:53\nand wants Mutex ${wanted}, at:\n  nested(...)\n      deadlocks.ts:54`,
    );
  expect(twice.findings[0].message).toMatch(
    /wants RWMutex table for reading.*goroutine 1 wants RWMutex table for writing/s,
  );
});

test("a send on a closed channel says who has closed it", async () => {
  const { failures } = await explore(...bug("deadlocks", "sendsOnClosed"));
  expect(failures[0].message).toMatch(
    /Chan results was closed by goroutine 2, at:\n {2}sendsOnClosed.func\(...\)\n +deadlocks.ts:\d+$/,
  );
});

test("a policy that misses yields is found, with the history of its counters", async () => {
  const policy = writeFiles({
    "swapped.ts": `import { definePolicy } from "gort/policy";
      export default definePolicy({ name: "swapped", counters: ["busy"],
        onRunqNonEmpty: ({ busy }) => void busy.add(-1),
        onRunqEmpty: ({ busy }) => void busy.add(1),
        shouldYield: (sched, { busy }) => sched.npidle === 0 && busy.peek() > 0 });`,
  });
  const { code, findings } = await explore("--yield-policy", policy, "--scenario", "bgq", "--seeds", "40");
  expect([code, findings.map(({ kind }) => kind)]).toEqual([0, ["missed-yield"]]);
  expect(findings[0].message).toMatch(
    /has waited to run for .* policy swapped let \d{3,} calls.*P\d +busy = -1 +\S*swapped.ts:3/s,
  );
});

test("a policy that sees no timer is found, and the default one is not", async () => {
  const file = writeFiles({
    "app.ts": `import { AtomicInt, backgroundYield, go, sleep } from "gort";
      export async function main() {
        const stop = new AtomicInt();
        go(async () => { while (stop.load() === 0) await backgroundYield(); });
        await sleep(1);
        stop.store(1);
      }`,
  });
  const flags = [file, "--procs", "1", "--seeds", "10"];
  expect((await explore(...flags, "--yield-policy", "patch")).findings[0].message).toContain(
    "a timer of P0 has been due",
  );
  expect((await explore(...flags)).findings).toEqual([]);
});

test("a policy that leaves pinned work to an idle P is found, and the default one is not", async () => {
  const file = writeFiles({
    "app.ts": `import { AtomicInt, backgroundYield, Chan } from "gort";
      export async function main() {
        const [done, seen] = [new Chan(), new AtomicInt()];
        void Promise.all([done.recv()]).then(() => seen.store(1));
        done.close();
        while (seen.load() === 0) await backgroundYield();
      }`,
  });
  const flags = [file, "--procs", "2", "--seeds", "3"];
  for (const policy of ["patch", "go-yield"])
    expect((await explore(...flags, "--yield-policy", policy)).findings).toMatchObject([
      { kind: "missed-yield", message: expect.stringMatching(`has waited to run .* policy ${policy} let`) },
    ]);
  expect((await explore(...flags)).findings).toEqual([]);
});

test("a failure is shrunk to the preemptions that it needs, and told", async () => {
  const [one, two] = [await explore("examples/lost-update.ts"), await explore(...bug("races", "needsTwo"))];
  expect([one.failures[0].preemptions, two.failures[0].preemptions]).toEqual([1, 2]);
  const story = one.failures[0].story.map(({ who, text }) => `${who} ${text}`).join("\n");
  expect(story).toMatch(
    /(goroutine \d) loads AtomicInt counter: 0\n\1 -- is preempted.*\n(goroutine \d) loads AtomicInt counter: 0\n\2 stores in AtomicInt counter: 1\n.*\1 stores in AtomicInt counter: 1/s,
  );
});

test("--trace writes that execution, and the scheduler's steps need a flag", async () => {
  const path = scratch("trace.json");
  const { stdout } = await gort(["stress", "examples/lost-update.ts", "--seeds", "100", "--trace", path]);
  expect(stdout).toContain("What happens, with 1 preemption");
  expect(stdout).not.toMatch(/sched\.|The last steps/);
  const { traceEvents, otherData } = JSON.parse(readFileSync(path, "utf8"));
  const named = (pattern) => traceEvents.filter(({ name }) => pattern.test(name));
  expect([otherData.version, named(/^preempted/).length, named(/^panic: an update is lost/).length]).toEqual([1, 1, 1]);
  const stores = named(/^stores in AtomicInt counter: 1$/);
  expect(new Set(stores.map(({ tid }) => tid)).size).toBe(2);
  const isInside = (event) =>
    named(/^G\d+$/).some(
      ({ tid, ts, dur, args }) =>
        tid === event.tid && args.goroutine === event.args.goroutine && ts <= event.ts && event.ts <= ts + dur,
    );
  expect(stores.filter(isInside)).toHaveLength(2);
});

test.each(["primes", "word-count", "parallel-sort"])("examples/%s.ts has no race", async (name) => {
  const args = name === "word-count" ? [join(root, "README.md"), join(root, "docs/api.md")] : [];
  expect(await gort(["run", "--race", "--procs", "4", `examples/${name}.ts`, ...args])).toMatchObject({
    code: 0,
    stderr: "",
  });
});

test.each([
  [["--ignore", "races"], "Did you mean race?"],
  [["--export", "run"], "--export and --args need a file"],
  [["examples/primes.ts", "--args", "7"], "--args must be an array"],
  [["examples/primes.ts", "--export", "missing"], "exports no missing function"],
  [["examples/primes.ts", "--trace", "examples/primes.ts"], "--trace would overwrite the program"],
])("%j is refused", async (args, message) => {
  expect(await gort(["stress", ...args])).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
