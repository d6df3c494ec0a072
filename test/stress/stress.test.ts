import { cpSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { FAULTS } from "../../scripts/faults.ts";
import { stressCommand } from "../../src/stress/shell.ts";
import { sharedExplorer } from "../support/explorer.ts";
import { alteredCopy, cli, gort, root, startProcess, writeFiles } from "../support/gort.ts";

async function stress(...args) {
  const { stdout, code } = await gort(["stress", "--json", ...args]);
  return { code, ...JSON.parse(stdout) };
}

const explore = sharedExplorer();
const program = (source) => writeFiles({ "app.ts": source });

test.each([
  ["sysmon does not keep the turn while the program loads", "sweep", 16, 567],
  ["a goroutine that parks runs no listener of a signal that it holds", "buffers", 4, 134],
  ["many Ps that wait for a cycle let its marking end", "policy-change", 40, 9],
  ["Ps that poll for the end of a round leave turns for those that must answer it", "policy-change", 16, 4501],
  ["the explorer's own listener does not hasten the report of a rejection", "rejections", 64, 16],
  ["a goroutine above the memory limit waits though its P is wanted for marking", "hold-back", 8, 88],
  ["a P above the memory limit waits while another is ending the cycle", "hold-back", 3, 1518],
])("%s", async (_, scenario, procs, seed) => {
  const flags = ["--stale", "--scenario", scenario, "--procs", procs, "--seed", seed].map(String);
  expect(await explore(...flags)).toMatchObject({ code: 0, failures: [] });
});

test("the scenarios pass with more Ps than cores, and in chaos mode", async () => {
  expect(await stress("--stale", "--procs", "6", "--seeds", "6")).toMatchObject({
    code: 0,
    version: 1,
    seeds: 6,
    failures: [],
    findings: [],
  });
  expect(await stress("--mode", "chaos", "--seeds", "3")).toMatchObject({
    code: 0,
    seeds: 3,
    failures: [],
    findings: [],
  });
});

test("a lost update is found within 100 seeds, and replays alone and from another folder", async () => {
  const { code, failures } = await stress("examples/lost-update.ts", "--seeds", "100");
  const [{ seed, message, traceHash, diverges }] = failures;
  expect([code, diverges]).toEqual([2, false]);
  expect(message).toContain("panic: an update is lost: the counter is 1");

  const moved = join(dirname(program("")), "a much longer name's folder", "lost-update.ts");
  cpSync(join(root, "examples/lost-update.ts"), moved);
  expect((await stress(moved, "--seed", String(seed))).failures).toMatchObject([{ seed, traceHash }]);

  const { stdout } = await gort(["stress", moved, "--seed", String(seed), "--scheduler-steps"]);
  expect(stdout).toMatch(
    /P\d +store AtomicInt@0x\w+\.value = 1, was 1 .*lost-update\.ts:7, in store \(sync\/atomics\/atomic-int\.ts:\d+\)/,
  );
  expect(stdout).toContain("The last steps of P1:");
  const command = stdout.split("Replay it with:")[1].replace("gort", `"${process.execPath}" "${cli}"`);
  expect((await startProcess(["-c", command], { command: "sh" }).done).stdout).toContain(`trace ${traceHash}`);
});

test("races on a field and on a captured variable are found too", async () => {
  const racy = (declare, place) =>
    program(`import { Shared, spawn } from "gort";
      class Account extends Shared { balance = 0; }
      export async function main() {
        ${declare}
        const first = spawn(async () => { ${place}++; });
        const second = spawn(async () => { ${place}++; });
        await first.join();
        await second.join();
        if (${place} !== 2) throw new Error("lost");
      }`);
  const field = await explore(racy("const account = new Account();", "account.balance"), "--seeds", "300");
  expect(field.failures[0].steps.map(({ text }) => text).join("\n")).toMatch(/write Account@0x\w+\.balance/);
  expect((await explore(racy("let total = 0;", "total"), "--seeds", "300")).failures[0].message).toContain(
    "panic: lost",
  );
});

test("the naive count drifts, and nonempty-count does not", async () => {
  const flags = ["--scenario", "nonempty-count", "--seeds", "300", "--yield-policy"];
  const [failure] = (await explore(...flags, "examples/naive-count-policy.ts")).failures;
  expect(failure.message).toMatch(/^the invariant of yield policy naive-count is broken: it counts -?\d/);
  expect((await explore(...flags, "nonempty-count", "--seeds", String(Math.max(failure.seed, 30)))).failures).toEqual(
    [],
  );
});

test("only --stale lets an unlocked read miss a write", async () => {
  const app = program(`import { Slice, spawn } from "gort";
      async function write(flags, own) { flags.set(own, true); return flags.get(1 - own); }
      export async function main() {
        const flags = new Slice(2);
        const [first, second] = [spawn(write, flags, 0), spawn(write, flags, 1)];
        const [a, b] = [await first.join(), await second.join()];
        if (!a && !b) throw new Error("each has missed the other's write");
      }`);
  const [failure] = (await explore(app, "--stale", "--seeds", "500")).failures;
  expect(failure.message).toContain("each has missed the other's write");
  expect((await explore(app, "--seeds", String(failure.seed))).failures).toEqual([]);
});

test.each([
  ["a deadlock", "await new Chan().recv();", "all goroutines are asleep - deadlock!"],
  ["a livelock", "for (;;) try { await gosched(); } catch {}", "livelock: the program has not ended after 20000 steps"],
  ["an exit code", "process.exitCode = 3;", "the program has exited with code 3"],
  ["an unhandled rejection", "Promise.reject(new Error('dropped'));", "unhandled rejection: Error: dropped"],
])("%s is a failure", async (_, body, message) => {
  const file = program(`import { Chan, gosched } from "gort"; export async function main() { ${body} }`);
  const { code, failures } = await explore(file, "--steps", "20000");
  expect([code, failures[0].seed]).toEqual([2, 1]);
  expect(failures[0].message).toContain(message);
});

test("time is virtual, each seed starts afresh, and only a single seed shows its output", async () => {
  const file = program(`import { now, sleep } from "gort";
    let runs = 0;
    export async function main(word) {
      await sleep(100_000);
      await new Promise((resolve) => setTimeout(resolve, 100_000));
      if (now() < 200_000 || ++runs !== 1) throw new Error("not so");
      console.log(word);
    }`);
  expect(await gort(["stress", file, "--seeds", "5", "--", "--hello"])).toMatchObject({
    code: 0,
    stderr: "seed 1 of 5\n",
  });
  expect(await gort(["stress", file, "--seed", "5", "--", "--hello"])).toMatchObject({ code: 0, stderr: "--hello\n" });
});

test("native I/O needs chaos mode", async () => {
  const refusal = await gort(["stress", "test/programs/node-io.ts", "--seed", "1"]);
  expect(refusal).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("It needs --mode chaos.") });
  expect(await stress("test/programs/node-io.ts", "--mode", "chaos", "--seeds", "1")).toMatchObject({ code: 0 });
});

test("shards share the seeds between them", async () => {
  const file = program("export async function main() {}");
  const [whole, ...parts] = await Promise.all(
    ["1/1", "1/3", "2/3", "3/3"].map((shard) => stress(file, "--seeds", "8", "--shard", shard)),
  );
  expect(parts.map(({ seeds }) => seeds)).toEqual([3, 3, 2]);
  expect(parts.reduce((sum, { steps }) => sum + steps, 0)).toBe(whole.steps);
});

test.each([
  [["--shard", "0/2"], "--shard must be I/N with I from 1 to N"],
  [["--procs", "65"], "--procs must be a whole number from 1 to 64"],
  [["--scenario", "selct"], "Did you mean select?"],
  [["--mode", "chaos", "--stale"], "--stale needs explore mode"],
  [["missing.ts"], "no such file: missing.ts"],
  [["examples/backlog-policy.ts"], "exports no main function"],
])("%j is refused", async (args, message) => {
  expect(await gort(["stress", ...args])).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test("a lost wake-up in the runtime is caught", async () => {
  const edit = (code) => code.replace(/wasSpinning \|\| load[^?]*\?/, "false ?");
  const command = alteredCopy({ edit, bundle: "stressed-proc" });
  const { stdout, code } = await startProcess([command, "stress", "--scenario", "idle-wake", "--seeds", "100"]).done;
  expect([code, stdout]).toEqual([2, expect.stringContaining("lost wake-up")]);
});

test("every planted fault still has its place in the source, and the runtime has no part of the explorer", () => {
  const squeezed = (text) => text.replace(/\s/g, "");
  for (const { file, from } of FAULTS)
    expect(squeezed(readFileSync(join(root, "src", file), "utf8"))).toContain(squeezed(from));
  expect(readFileSync(join(root, "dist/workers/proc.js"), "utf8")).not.toContain("src/stress");
});

test("each seed starts with clean globals, and node:timers are virtual too", async () => {
  const file = program(`import { setTimeout as delay } from "node:timers/promises";
    export async function main() {
      if (Reflect.get(globalThis, "seen")) throw new Error("left over");
      Object.assign(globalThis, { seen: true });
      const began = Date.now();
      const aborted = await delay(1e6, 0, { signal: AbortSignal.abort() }).catch((error) => error.code);
      if ((await delay(500, 1)) !== 1 || Date.now() < began + 499 || aborted !== "ABORT_ERR") throw new Error("wrong");
    }`);
  expect(await explore(file, "--seeds", "20")).toMatchObject({ code: 0, failures: [] });
});

test("a replay for Windows means the same in cmd and PowerShell", async () => {
  expect(stressCommand(["C:\\my app.ts", "--seed", "7", "--", "it's"], [["GODEBUG", "a=1,b=2"]], "win32")).toBe(
    `gort stress --env "GODEBUG=a=1,b=2" "C:\\my app.ts" --seed 7 "--" "it's"`,
  );
  const file = program("export function main(...args) { throw new Error(JSON.stringify([process.env.GOGC, args])); }");
  for (const word of ['say "hi"', "%PATH%", "$env:X", "", "a\\"])
    expect(stressCommand([word], [], "win32")).toMatch(/^gort stress --encoded [\w-]+$/);
  const command = stressCommand([file, "--seed", "1", "--", '100% "$x"', ""], [["GOGC", "50"]], "win32");
  const { failures } = await stress(...command.split(" ").slice(2));
  expect(failures[0].message).toContain(JSON.stringify(["50", ['100% "$x"', ""]]));
});

test("a terminal and a piped stdin are no native I/O, until the program reads", async () => {
  const file = program(`import assert from "node:assert";
    import process from "node:process";
    export async function main(reads) { assert(!process.stdout.isTTY); if (reads) for await (const _ of process.stdin); }`);
  expect(await stress(file, "--seeds", "3")).toMatchObject({ code: 0, failures: [] });
  const inTerminal = ["-qec", `"${process.execPath}" "${cli}" stress "${file}" --seeds 3`, "/dev/null"];
  if (process.platform === "linux")
    expect(await startProcess(inTerminal, { command: "script" }).done).toMatchObject({ code: 0 });
  expect((await gort(["stress", file, "--", "reads"])).stderr).toContain("native I/O (Node's stdin)");
});
