import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as delay } from "node:timers/promises";
import { AtomicInt, afterFunc, Chan, Context, now, share, sleep, spawn, Ticker, Timer, trySelect } from "gort";
import { gc, readMemStats } from "gort/debug";
import { canMove, inParallel, thrownBy, until } from "../support/helpers.ts";

const SHUTDOWN = new Error("shutting down");
class Refused extends Error {}

export async function valuesComeFromTheNearestContext() {
  const seen = share([]);
  const root = new Context({ values: { user: { name: "Ada" }, id: 1, seen } });
  root.cancel();
  const child = new Context({ parent: new Context({ parent: root }), values: { id: 2, nothing: undefined } });
  await inParallel(4, () => {
    assert.deepEqual([child.value("id"), root.value("id"), child.value("user")], [2, 1, { name: "Ada" }]);
    assert.equal(child.value("other"), undefined);
    child.value("seen").push(0);
  });
  assert.equal(seen.length, 4);
  assert.throws(() => (child.value("user").name = "Bo"), TypeError);
  assert.throws(() => new Context({ values: { later: Promise.resolve() } }), /values\.later/);
  assert.throws(() => new Context({ values: new Map() }), /a plain object/);
  assert.throws(() => child.value(Symbol()), /is a string/);
}

export async function theFirstCauseReachesEveryDescendant() {
  const root = new Context();
  const [early, child] = [new Context({ parent: root }), new Context({ parent: root })];
  assert.equal(root.cause, undefined);
  early.cancel(new Refused("no"));
  const waiter = spawn(async () => (await child.done.recv()) ?? child.cause === SHUTDOWN);
  root.cancel(SHUTDOWN);
  root.cancel("too late");
  assert.equal(await waiter.join(), true);
  assert.equal(new Context({ parent: root }).cause, SHUTDOWN);
  assert.equal(root.error.message, "context canceled");
  assert.ok(early.cause instanceof Refused);

  const [plain, odd] = [new Context(), new Context()];
  plain.cancel();
  odd.cancel(Promise.resolve());
  assert.equal(plain.cause, plain.error);
  assert.match(odd.cause.message, /cannot share.*the cause/);
}

export async function theDeadlineIsTheEarliestInTheTree() {
  const deadline = now() + 5;
  const root = new Context({ deadline, timeoutMs: 1e6 });
  const child = new Context({ parent: root, timeoutMs: 1e6 });
  assert.deepEqual([root.deadline, child.deadline], [deadline, deadline]);
  await child.done.recv();
  assert.ok(now() >= deadline);
  assert.equal(child.cause.message, "context deadline exceeded");

  const began = now();
  using dated = new Context({ deadline: new Date(Date.now() + 1e6) });
  assert.ok(dated.deadline > began + 9e5 && dated.deadline < now() + 1e6 + 2);
  assert.equal(new Context().deadline, undefined);
  assert.equal(new Context({ deadline: new Date(0) }).error.message, "context deadline exceeded");
  assert.throws(() => new Context({ deadline: Date.now() + 10 }), /looks like a time of Date\.now/);
  assert.throws(() => new Context({ deadline: new Date("never") }), /valid Date/);
}

export async function aSignalAbortsOnEveryThreadWithItsContext() {
  const context = new Context({ parent: new Context() });
  const waiting = new AtomicInt();
  const names = spawn(inParallel, 6, async () => {
    const pending = delay(1e6, 0, { signal: context.signal });
    waiting.add(1);
    return (await thrownBy(() => pending)).cause.name;
  });
  const watcher = spawn(async () => (await context.done.recv()) ?? context.signal.aborted);
  assert.equal(context.signal, context.signal);
  await until(() => waiting.load() === 6);
  context.cancel();
  assert.deepEqual([...(await names.join())], Array(6).fill("AbortError"));
  assert.equal(await watcher.join(), true);
  assert.equal(new Context({ timeoutMs: 0 }).signal.reason.name, "TimeoutError");
}

export async function aContextStopsAFetch() {
  using context = new Context();
  const server = createServer(() => context.cancel(SHUTDOWN)).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const error = await thrownBy(() => spawn(() => fetch(url, { signal: context.signal })).join());
  server.close().closeAllConnections();
  assert.equal(error, SHUTDOWN);
}

export async function aSignalCancelsAContext() {
  const controller = new AbortController();
  const parent = new Context();
  const first = new Context({ parent, signal: controller.signal });
  const others = spawn(
    inParallel,
    4,
    ((signal) => async () => {
      const context = new Context({ signal });
      await context.done.recv();
      return context.cause;
    })(first.signal),
  );
  controller.abort("enough");
  assert.deepEqual([first.cause, parent.error], ["enough", undefined]);
  assert.deepEqual([...(await others.join())], Array(4).fill("enough"));
  assert.equal(new Context({ signal: AbortSignal.abort(7) }).cause, 7);

  const timed = new Context({ signal: AbortSignal.timeout(1) });
  await timed.done.recv();
  assert.equal(timed.error.message, "context deadline exceeded");
  assert.throws(() => new Context({ signal: controller }), /is an AbortSignal/);
}

export async function aLastingSignalOrParentKeepsNoCancelledContext() {
  const [parent, signal] = [new Context(), new Context().signal];
  await gc();
  const before = readMemStats().heapObjects;
  for (let i = 0; i < 3000; i++) {
    using context = new Context({ parent, signal });
    afterFunc(parent, () => {}).stop();
    assert.equal(context.signal.aborted, false);
  }
  // Each signal's thread is still being told of its abort.
  for (const deadline = now() + 20_000; readMemStats().heapObjects > before + 1000; await gc())
    assert.ok(now() < deadline);
  assert.equal(parent.error ?? signal.reason, undefined);
}

export async function contextsTimersAndTickersAreDisposable({ debug }) {
  const [context, timer, ticker] = [new Context(), new Timer(1e6), new Ticker(1)];
  {
    using a = context,
      b = timer,
      c = ticker,
      d = afterFunc(1e6, () => {});
    await ticker.chan.recv();
    if (debug === "forcemigrate=1") assert.ok(await canMove());
  }
  assert.deepEqual([context.error.message, timer.stop()], ["context canceled", false]);
  trySelect({ tick: ticker.chan });
  await sleep(3);
  assert.equal(ticker.chan.length, 0);
}

export async function afterFuncRunsOnceForEachTimeThatItIsSet() {
  const calls = new Chan(4);
  const began = now();
  const timer = afterFunc(3, (to, { text }) => to.send([text, now()]), calls, { text: "hello" });
  const [text, time] = await calls.recv();
  assert.ok(text === "hello" && time >= began + 3);
  assert.deepEqual([timer.stop(), timer.reset(1e6), timer.reset(0)], [false, false, true]);
  await calls.recv();
  const stopped = afterFunc(1e6, () => calls.send("never"));
  assert.deepEqual([stopped.stop(), stopped.stop(), calls.length], [true, false, 0]);
  assert.throws(() => afterFunc(() => {}, 1), /milliseconds or a Context first/);
}

export async function afterFuncRunsALocalFunctionOnItsThread() {
  const [seen, done, tokens] = [[], new Chan(), share([1])];
  const timer = afterFunc(1e6, () => (seen.push(tokens.length) < 3 ? timer.reset(0) : done.close()));
  timer.stop();
  await gc();
  await spawn((it) => it.reset(0), timer).join();
  await done.recv();
  assert.deepEqual(seen, [1, 1, 1]);
}

export async function afterFuncEitherRunsOrIsStopped() {
  const [runs, stops] = [new AtomicInt(), new AtomicInt()];
  await inParallel(300, async (i) => {
    const context = new Context();
    const call = afterFunc(i % 2 === 0 ? context : (i % 5) / 50, () => runs.add(1));
    await inParallel(2, (role) => (role === 0 ? context.cancel() : stops.add(Number(call.stop()))));
  });
  await until(() => runs.load() + stops.load() >= 300);
  await sleep(2);
  assert.equal(runs.load() + stops.load(), 300);
  const ran = new Chan();
  const late = afterFunc(new Context({ timeoutMs: 0 }), () => ran.close());
  await ran.recv();
  assert.throws(() => late.reset(1), /cannot be reset/);
}
