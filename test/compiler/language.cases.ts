// What random programs do not cover: TypeScript's own syntax, names, depth, and the order of promises.

import assert from "node:assert/strict";
import { Chan, go, gosched, sleep, spawn, WaitGroup } from "gort";
import { thrownBy } from "../support/helpers.ts";

enum Colour {
  Red,
  Green = 5,
}
namespace Shapes {
  export const sides = 3;
  export async function twice(n: number) {
    await gosched();
    return 2 * n;
  }
}

abstract class Animal {
  constructor(
    readonly name: string,
    protected legs = 4,
  ) {}
  abstract sound(): string;
  async describe() {
    await gosched();
    return `${this.name} says ${this.sound()} on ${this.legs}`;
  }
}

class Bird extends Animal {
  static #count = 0;
  static readonly first = [1].map(() => new Bird("first"))[0];
  later = async () => `${await super.describe()} later`;
  constructor(name: string) {
    super(name, 2);
  }
  sound() {
    return "tweet";
  }
  override async describe() {
    return `${await super.describe()}!`;
  }
  static async isCounted() {
    return #count in Bird && (await Bird.#count) === 0;
  }
  async ["com" + "puted"]() {
    return this.name;
  }
}

export async function typeScriptSyntaxWorks() {
  assert.deepEqual([Colour.Green, Colour[0], await Shapes.twice(Shapes.sides)], [5, "Red", 6]);
  const bird = new Bird("tit") satisfies Animal;
  assert.deepEqual(
    [await bird.describe(), await bird.later(), await bird.computed(), Bird.first.name, await Bird.isCounted()],
    ["tit says tweet on 2!", "tit says tweet on 2 later", "tit", "first", true],
  );
}

export async function decoratorsWork() {
  const doubled = (method) =>
    async function (...args) {
      return 2 * (await method.apply(this, args));
    };
  class Sums {
    accessor base = 1;
    @doubled async add(n: number) {
      await gosched();
      return this.base + n;
    }
  }
  assert.equal(await new Sums().add(2), 6);
}

export async function usingDisposesInReverse() {
  const log = [];
  const resource = (name, fails = false) => ({
    [Symbol.dispose]() {
      log.push(name);
      if (fails) throw new Error(name);
    },
  });
  const error = await thrownBy(async () => {
    using _a = resource("a", true),
      _none = null;
    await using _b = { [Symbol.asyncDispose]: async () => log.push(await sleep(1).then(() => "b")) };
    for (using _c of [resource("c")]) await gosched();
    throw new Error("body");
  });
  assert.deepEqual(
    [log, error.name, error.error.message, error.suppressed.message],
    [["c", "b", "a"], "SuppressedError", "a", "body"],
  );
}

export async function functionsKeepTheirNamesAndLengths() {
  const arrow = async (_a, _b = 1) => {};
  const object = { method(_a, { b: _b }, _c = () => {}) {}, async other(..._rest) {} };
  function inner() {}
  const Anonymous = class {};
  await gosched();
  const described = [arrow, object.method, object.other, inner, Anonymous, Bird.prototype.describe, thrownBy].map(
    (fn) => `${fn.name}/${fn.length}`,
  );
  assert.deepEqual(described, ["arrow/1", "method/2", "other/0", "inner/0", "Anonymous/0", "describe/0", "thrownBy/1"]);
}

export async function argumentsThisAndSuperReachArrows() {
  async function count(_first) {
    await gosched();
    // biome-ignore lint/complexity/noArguments: under test
    return (() => [this, arguments.length, arguments[2]])();
  }
  assert.deepEqual(await count.call("self", 1, 2, 3), ["self", 3, 3]);
  const child = {
    __proto__: { greet: (name) => `hello ${name}` },
    async greet() {
      return super.greet(await "you");
    },
  };
  assert.equal(await child.greet(), "hello you");
  class Early extends Error {
    constructor(flag) {
      const self = () => this;
      if (flag) super("yes");
      else super("no");
      this.self = self;
      this.target = (() => new.target)();
    }
  }
  const early = new Early(true);
  assert.ok(early.self() === early && early.target === Early);
}

export async function earlyUseAndAssignmentToAConstantThrow() {
  assert.ok(
    (await thrownBy(async () => {
      const read = () => late;
      read();
      const late = await 1;
    })) instanceof ReferenceError,
  );
  assert.ok(
    (await thrownBy(async () => {
      const fixed = await 1;
      // biome-ignore lint/correctness/noConstAssign: under test
      fixed = 2;
    })) instanceof TypeError,
  );
  assert.equal(
    (await thrownBy(async () => await { missing: 1 }.missing())).message,
    "{ missing: 1 }.missing is not a function",
  );
}

export async function functionsAreHoistedAndMayRecurse() {
  const limit = 10;
  const parity = await spawn(isEven, limit).join();
  async function isEven(n) {
    return n === 0 || isOdd(n - 1);
  }
  async function isOdd(n) {
    return n !== 0 && isEven(n - 1);
  }
  const factorial = async function self(n) {
    return n <= 1 ? 1 : n * (await self(n - 1));
  };
  assert.deepEqual([parity, await factorial(5)], [true, 120]);
}

export async function capturedVariablesAreShared() {
  let result;
  let total = 0;
  const group = new WaitGroup();
  const turn = new Chan(1);
  for (let i = 1; i <= 20; i++) {
    group.add(1);
    go(async () => {
      await turn.send(0);
      total += i;
      result = { last: true };
      await turn.recv();
      group.done();
    });
  }
  await group.wait();
  assert.deepEqual([total, result], [210, { last: true }]);
}

export async function aCallbackMayStoreALocalValueInAVariable() {
  let chunks;
  const timer = Number(setTimeout(() => (chunks ??= []).push("x"), 0));
  while (chunks === undefined) await sleep(0.1);
  chunks.push(typeof timer);
  assert.deepEqual(chunks, ["x", "number"]);
}

async function depth(n: number): Promise<number> {
  return n === 0 ? 0 : 1 + (await depth(n - 1));
}

export async function recursionGoesDeep({ debug }) {
  const n = debug === "forcemigrate=1" ? 2000 : 100_000;
  assert.deepEqual([await depth(n), ...(await Promise.all([depth(n)]))], [n, n]);
}

export async function aCallWithoutAwaitRunsUntilItsFirstAwait() {
  const log = [];
  const quick = async () => log.push("quick");
  const fails = async () => assert.fail();
  const calls = [
    async () => {
      for (let i = 0; i < 3e6; i++);
      log.push(await quick());
    },
    async () => {
      try {
        await fails();
      } catch {
        log.push("caught");
      }
    },
  ].map((fn) => fn());
  log.push("caller");
  await Promise.all(calls);
  assert.deepEqual(log, ["quick", "caller", 1, "caught"]);
}

export async function awaitingAValueLetsMicrotasksRun() {
  const log = [];
  Promise.resolve().then(() => log.push("microtask"));
  await null;
  // biome-ignore lint/suspicious/noThenProperty: under test
  log.push(await (async () => ({ then: (resolve) => resolve("thenable") }))());
  assert.deepEqual(log, ["microtask", "thenable"]);
}

export async function aProxyOfAnAsyncFunctionIsNotBypassed() {
  assert.equal(await new Proxy(depth, { apply: () => "trapped" })(1), "trapped");
}

export async function namesLikeTheCompilersOwnAreSafe() {
  const [$depth, $$at, $closure] = [1, 2, 3];
  await gosched();
  assert.equal($depth + $$at + $closure, 6);
}

export function fieldsThatReadParameterPropertiesKeepTheirOrder() {
  const order = [];
  const key = "computed";
  class Reading {
    [key] = order.push("computed");
    early = order.push("early");
    doubled = order.push(2 * this.n);
    mapped = [1].map((item) => item + this.n);
    late = order.push("late");
    constructor(readonly n: number) {}
  }
  class Deferring {
    first = { read: () => order.push(this.n) };
    [key] = this.first;
    constructor(readonly n: number) {}
  }
  assert.deepEqual(new Reading(4).mapped, [5]);
  new Deferring(3).computed.read();
  assert.deepEqual(order, ["computed", "early", 8, "late", 3]);
}

export function aGeneratorsParametersAreEvaluatedAtItsCall() {
  function* rest({ a, ...others }) {
    yield a + others.b;
  }
  const given = { a: 1, b: 2 };
  const sums = rest(given);
  given.b = 10;
  assert.deepEqual([...sums], [3]);
}

export function aMethodIsLookedUpBeforeItsArguments() {
  const source = { items: () => ["first"] };
  const replace = () => Object.assign(source, { items: () => ["second"] });
  const iterate = async () => {
    for (const item of source.items(replace())) return item;
  };
  return iterate().then((item) => assert.equal(item, "first"));
}
