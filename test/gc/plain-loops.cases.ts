// Each case keeps a Box in one place only, while a loop of a plain function under it lets whole cycles run.

import assert from "node:assert/strict";
import { AtomicInt, go, Once, procId, SharedMap, Slice, share, sleep, spawn } from "gort";
import { gc, readMemStats, withRegion } from "gort/debug";
import * as library from "./churn.ts";
import byDefault, { Box, churn, collects, Runner, churn as renamed, times } from "./churn.ts";

const atTopLevel = [new Box(5), churn()][0];

export function theTopLevel() {
  assert.equal(atTopLevel.value, 5);
}

export function variables() {
  const constant = new Box(1);
  let changing = null;
  changing = new Box(2);
  const { inside } = { inside: [new Map([["a", new Box(3)]])] };
  {
    const constant = 7;
    churn(constant);
  }
  let captured = new Box(0);
  const set = () => (captured = new Box(4));
  set();
  churn();
  assert.equal(constant.value + changing.value + inside[0].get("a").value + captured.value, 10);
}

export function variablesThatOnlyTheNextTurnUses() {
  let last = new Box(1);
  let sum = 0;
  for (let i = 0; i < 2; i++) {
    sum += last.value;
    last = new Box(2);
    churn();
  }
  assert.equal(sum, 3);
}

const sumOf = (...boxes) => boxes.reduce((sum, box) => sum + (box?.value ?? 0), 0);

export function pendingValues() {
  assert.equal(sumOf(new Box(1), churn(), new Box(2)), 3);
  assert.equal(new Box(1).plus(new Box(2), churn()), 3);
  assert.equal([new Box(3), churn()][0].value, 3);
  assert.equal({ box: new Box(4), other: churn() }.box.value, 4);
  assert.equal((new Box(0).value = churn(5)), 5);
  assert.equal(new Box(6)[churn("value")], 6);
  let box = new Box(7);
  assert.equal(sumOf(box, churn((box = null))), 7);
  assert.equal(churn(new Box(8)).value + new Box(1).afterChurn(), 9);
}

export async function pendingValuesOfAnAsyncFunction() {
  const kept = new Box(1);
  assert.equal(sumOf(...[new Box(1)], new Box(2), churn(), await new Box(3)), 6);
  assert.equal(new Box(1).plus(new Box(2), churn()), 3);
  try {
    assert.equal((await churn(new Box(4))).value + kept.value, 5);
  } finally {
    churn();
  }
}

function boxes() {
  return [new Box(1), new Box(2)];
}

export function whatALoopGoesOver() {
  let sum = 0;
  for (const box of boxes()) sum += churn(1) * box.value;
  for (const box of new Set(boxes())) sum += churn(1) * box.value;
  for (const [, box] of new Map(boxes().entries()).entries()) sum += churn(1) * box.value;
  for (const box of Slice.from(boxes())) sum += churn(1) * box.value;
  for (const box of share(boxes())) sum += churn(1) * box.value;
  for (const box of share(new Set(boxes())).values()) sum += churn(1) * box.value;
  assert.equal(sum, 18);
}

export async function whatAnAsyncLoopGoesOver() {
  const afterChurn = (box) => churn([box, new Box(2)].values());
  let sum = 0;
  for (const box of afterChurn(new Box(1))) sum += churn(1) * box.value;
  assert.equal(sum, 3);
}

export function everyKindOfLoop() {
  const until = (more) => readMemStats().numGC + more;
  const kept = new Box(1);
  let [end, turns] = [until(3), 0];
  while (readMemStats().numGC < end && ++turns < 6000) Slice.bytes(65536);
  end = until(3);
  do Slice.bytes(65536);
  while (readMemStats().numGC < end && ++turns < 6000);
  end = until(3);
  outer: for (;;) {
    for (const _ in { a: 1, b: 2 }) {
      if (readMemStats().numGC >= end || ++turns >= 6000) break outer;
      if (Slice.bytes(65536).length > 0) continue outer;
    }
  }
  assert.ok(turns < 6000);
  assert.equal(kept.value, 1);
}

class Base {
  box = new Box(1);
  #hidden = new Box(2);

  constructor(churns = false) {
    if (churns) churn();
  }

  #secret() {
    return churn(0) + this.#hidden.value;
  }

  total() {
    return this.#secret() + this.box.value;
  }

  async #soon() {
    return this.#secret();
  }

  async later() {
    return await this.#soon();
  }

  static make(box) {
    return churn(0) + box.value;
  }
}

class Derived extends Base {
  constructor(box) {
    const first = churn(0);
    super();
    this.more = churn(first) + box.value;
  }

  total() {
    return super.total() + this.more;
  }
}

export async function methodsAndConstructors() {
  assert.equal(new Base(true).total(), 3);
  assert.equal(new Derived(new Box(4)).total(), 7);
  assert.equal(await new Base().later(), 2);
  assert.equal(Base.make(new Box(5)), 5);
  const literal = {
    box: new Box(6),
    read() {
      return churn(0) + this.box.value;
    },
  };
  assert.equal(literal.read(), 6);
  class Local {
    #box = new Box(7);

    #read() {
      return churn(0) + this.#box.value;
    }

    read() {
      return this.#read();
    }
  }
  assert.equal(new Local().read(), 7);
}

export function callbacksAndImports() {
  const box = new Box(1);
  let sum = 0;
  times(1, () => {
    sum += churn(1) * box.value;
  });
  sum += new Runner(() => churn(2)).perform();
  for (const job of [() => churn(3)]) sum += job();
  assert.equal(sum + library.churn(1) + renamed(1) + byDefault(new Box(1)), 9);
}

function descend(depth) {
  const box = new Box(depth);
  return depth === 0 ? churn(0) : descend(depth - 1) + box.value;
}

function passOn(box, other, depth) {
  return depth === 0 ? churn(0) : passOn(box, new Box(0), depth - 1) + box.value + other.value;
}

export function aParameterThatRecursionPassesOn() {
  assert.equal(passOn(new Box(1), new Box(10), 3), 13);
}

async function nested(depth) {
  const box = new Box(1);
  return (depth === 0 ? descend(100) : await nested(depth - 1)) + box.value;
}

class Service {
  box = new Box(1);

  async handle(box) {
    return (await nested(3)) + box.value + this.box.value;
  }
}

export async function manyFrames() {
  const box = new Box(1);
  assert.equal((await new Service().handle(new Box(1))) + box.value, 5057);
  await sleep(0.1);
  assert.equal(await Promise.resolve(nested(0)), 5051);
}

export async function firstFunctionsOfGoroutines() {
  const local = { box: new Box(2) };
  const box = new Box(3);
  assert.equal(await spawn(byDefault, new Box(1)).join(), 1);
  assert.equal(await spawn(() => churn(0) + local.box.value).join(), 2);
  assert.equal(await spawn(() => box.afterChurn()).join(), 3);
  assert.equal(await spawn(box.afterChurn.bind(box)).join(), 3);
  assert.equal(await spawn(() => nested(1)).join(), 5052);
}

export async function functionsThatTheRuntimeCalls() {
  const box = new Box(1);
  await new Once().do(() => churn());
  assert.equal((await withRegion("nested", () => nested(0))) + box.value, 5052);
}

export function aStoreThatALoopHasOpened() {
  const numbers = Slice.f64(4000);
  let sum = 0;
  const grow = () => {
    for (let i = 0; i < 9000; i++) numbers.push(1);
    churn();
    for (let i = 0; i < 200; i++) Slice.f64(4000).fill(1e300);
  };
  for (let i = 0; i < 2; i++) {
    sum += numbers.get(i);
    grow();
    numbers.set(i + 1, 5);
  }
  assert.deepEqual([sum, numbers.get(2)], [5, 5]);
}

function spin(flag: AtomicInt) {
  const box = new Box(1);
  let turns = 0;
  while (flag.load() !== 2 && turns < 2e9) turns++;
  return turns < 2e9 ? box.value : 0;
}

export async function aLoopThatOnlyWaitsLetsAnotherCollect({ procs }) {
  if (procs === 1) return;
  const flag = new AtomicInt();
  const collector = spawn(async () => {
    flag.store(1);
    await gc();
    flag.store(2);
  });
  go(() => {}); // It takes the place from which nobody steals at once.
  assert.equal(spin(flag), 1);
  await collector.join();
}

export async function nothingElseRunsOnTheThread() {
  const seen = { others: 0 };
  const home = procId();
  const timer = setInterval(() => seen.others++, 0);
  queueMicrotask(() => seen.others++);
  go(() => void seen.others++);
  churn();
  assert.deepEqual([seen.others, procId()], [0, home]);
  clearInterval(timer);
}

const packaged = (first, second) =>
  new Function(
    "first, second",
    `class Keeper { #kept; constructor(kept) { this.#kept = kept; } read() { return this.#kept; } }
    return { closure: () => first, instance: new Keeper(second) };`,
  )(first, second);

function* hiding() {
  const box = new Box(1);
  yield 0;
  yield box.value;
}

// Here a frame is out of reach. The collector must not take the others for all that there are.
export function whatCannotBeScannedLosesNothing({ debug }) {
  if (debug) return; // With a cycle always due, each of these would wait for it.
  const sums = [];
  const inPlainCode = () => {
    sums.push([new Box(1), new Box(1)].map((box) => Number(collects()) + box.value)[1]);
    for (const n of hiding()) sums.push(Number(collects()) + n);
    const weak = new WeakMap([[sums, new Box(1)]]);
    sums.push(Number(collects()) + weak.get(sums).value);
    const iterable = { [Symbol.iterator]: hiding };
    for (const n of iterable) sums.push(Number(collects()) + n);
    sums.push(sumOf(...boxes(), collects()));
    const { closure, instance } = packaged(new Box(1), new Box(1));
    sums.push(Number(collects()) + closure().value, Number(collects()) + instance.read().value);
  };
  inPlainCode();
  assert.deepEqual(sums, [1, 0, 1, 1, 0, 1, 3, 1, 1]);
}

export function signaturesStayAsTheyAre() {
  const withRest = (...args) => Number(collects(1)) * 0 + args.length;
  function withArguments() {
    // biome-ignore lint/complexity/noArguments: it is under test
    return Number(collects(1)) * 0 + arguments.length;
  }
  const withDefaults = (a, b = 2, { c = 3 } = {}) => churn([a, b, c]);
  assert.deepEqual([churn.length, withDefaults.length, Base.length, byDefault.length], [1, 1, 0, 1]);
  assert.deepEqual(withDefaults(1), [1, 2, 3]);
  assert.deepEqual([withRest(1, 2), withArguments()], [2, 0]);
  // Only the name suggests a loop here.
  const others = [new SharedMap(), { perform: (...args) => args.length }];
  assert.equal(others[1].perform(1, 2), 2);
  assert.throws(() => others[0].perform(), /^TypeError: others\[0\].perform is not a function/);
}

export function aMethodIsLookedUpOnce() {
  const order = [];
  const owner = {
    get perform() {
      order.push("get");
      return (value) => order.push(value);
    },
  };
  owner.perform(order.push("argument"));
  assert.deepEqual(order, ["get", "argument", 2]);
}
