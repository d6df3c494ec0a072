import { expect, test } from "vitest";
import { prints, runSource } from "../support/gort.ts";

/** `preempted` goes on only when the event loop has turned twice in the middle of it. */
const program = (body: string, top = "") => `
  import { AsyncLocalStorage } from "node:async_hooks";
  import { AtomicInt, Chan, go, gosched, lockThread, sleep, spawn } from "gort";
  const rejected = (message = "no") => Promise.reject(new Error(message));
  async function failSoon() { await null; throw new Error("no"); }
  async function nothing() {}
  async function awaitOften() { for (let i = 0; i < 5000; i++) await nothing(); }
  async function preempted(yields = false) {
    const turns = new AtomicInt();
    setTimeout(() => setImmediate(() => setImmediate(() => turns.add(1))));
    while (turns.load() === 0) if (yields) await gosched();
  }
  async function outcomeOf(promise) { try { await promise; } catch (error) { return "caught " + error.message; } }
  ${top}
  export async function main() { ${body} }`;

const SPINNER = "lockThread(); ((local) => go(async () => { for (;;) local.turns++; }))({ turns: 0 });";

const HANDLED = `
  class Job { #done = rejected(); result() { return this.#done; } }
  const ways = {
    async variable() { const promise = rejected(); await preempted(); return outcomeOf(promise); },
    async data() { const jobs = new Map([["a", [new Job()]]]); await preempted(); return outcomeOf(jobs.get("a")[0].result()); },
    async closure() { const later = ((promise) => () => promise)(rejected()); await preempted(); return outcomeOf(later()); },
    async awaits() { const promise = failSoon(); void awaitOften(); await awaitOften(); return outcomeOf(promise); },
    async sibling() { const first = awaitOften(), second = failSoon(); await first; return outcomeOf(second); },
    async goroutine() { const promise = rejected(); return spawn(() => outcomeOf(promise)).join(); },
    async yielding() { const promise = rejected(); await preempted(true); return outcomeOf(promise); },
  };
  async function tryAll() { for (const name of Object.keys(ways)) console.log(name, await ways[name]()); }`;
const ALL_CAUGHT = ["variable", "data", "closure", "awaits", "sibling", "goroutine", "yielding"]
  .map((name) => `${name} caught no\n`)
  .join("");

test.each([
  ["main", "await tryAll();", {}],
  ["a goroutine", "await spawn(tryAll).join();", { procs: 5 }],
  ["a goroutine that moves", "await spawn(tryAll).join();", { procs: 3, debug: "forcemigrate=1" }],
  ["a goroutine beside a busy one", `${SPINNER} await spawn(tryAll).join();`, { procs: 1 }],
  ["strict mode", "await spawn(tryAll).join();", { env: { NODE_OPTIONS: "--unhandled-rejections=strict" } }],
])("a rejection whose handler is on its way is not unhandled: %s", async (_, body, options) => {
  expect(await runSource(program(body, HANDLED), options)).toEqual(prints(ALL_CAUGHT));
});

test("a program without goroutines may keep the promise out of sight", async () => {
  const body = `
    const key = {}, hidden = new WeakMap([[key, rejected()]]);
    await preempted();
    console.log(await outcomeOf(hidden.get(key)));`;
  expect(await runSource(program(body))).toEqual(prints("caught no\n"));
});

test.each([
  ["beside a busy goroutine", `${SPINNER} rejected("lost"); await sleep(1e6);`],
  ["beside a busy goroutine, before an exit", `${SPINNER} rejected("lost"); await preempted(); process.exit(0);`],
  ["after a preemption", 'const promise = rejected("lost"); await preempted(); await sleep(1e6); await promise;'],
  [
    "after a preemption, beside a busy goroutine",
    `${SPINNER} const promise = rejected("lost"); await preempted(); await sleep(1e6); await promise;`,
  ],
  ["when main returns", 'rejected("lost"); await preempted();'],
  [
    "when main leaves a call running",
    '(async () => { for (;;) await nothing(); })(); rejected("lost"); await awaitOften();',
  ],
])("a rejection that gets no handler still ends the program: %s", async (_, body) => {
  expect(await runSource(program(body))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/unhandled rejection: Error: lost\n\s+at rejected .*app\.ts:4/),
  });
});

test.each([
  ["throw", "unhandledRejection lost true request\nrejectionHandled true\n"],
  ["strict", "uncaughtException lost\nunhandledRejection lost true request\nrejectionHandled true\n"],
])("listeners hear once of a rejection that was put off, and not of one that is handled: %s", async (mode, stdout) => {
  const body = `
    const storage = new AsyncLocalStorage(), heard = new Chan(1), mine = new WeakSet();
    process.on("uncaughtException", (error) => console.log("uncaughtException", error.message));
    process.on("unhandledRejection", (error, promise) => {
      console.log("unhandledRejection", error.message, mine.has(promise), storage.getStore());
      heard.send(0);
    });
    process.on("rejectionHandled", (promise) => console.log("rejectionHandled", mine.has(promise)));
    const handled = rejected(), lost = storage.run("request", rejected, "lost");
    mine.add(lost);
    await preempted();
    await outcomeOf(handled);
    await heard.recv();
    await outcomeOf(lost);`;
  const env = { NODE_OPTIONS: `--unhandled-rejections=${mode}` };
  expect(await runSource(program(body), { env })).toEqual(prints(stdout));
});

test("a goroutine that has the promise and spins until it is reported does not hang", async () => {
  const body = `
    const heard = new AtomicInt();
    process.on("unhandledRejection", () => heard.add(1)).on("rejectionHandled", () => {});
    const promise = rejected();
    const never = new Int32Array(new SharedArrayBuffer(4));
    while (heard.load() === 0) Atomics.wait(never, 0, 0, 1);
    console.log(await outcomeOf(promise), heard.load());`;
  expect(await runSource(program(body))).toEqual(prints("caught no 1\n"));
});
