// Run with GODEBUG=forcemigrate=1. Data that cannot change does not pin, and nor does an arrow around a call.

import assert from "node:assert/strict";
import { codes } from "node:zlib";
import { Chan, go, numGoroutine, Shared, share, sleep, snapshot, spawn } from "gort";
import { gc, stack } from "gort/debug";
import { canMove, inParallel, thrownBy } from "../support/helpers.ts";

const colours = [];
const define = (all, name) => all[all.push(Object.freeze({ name })) - 1];
const RED = define(colours, "red");
const LIMITS = Object.freeze({ sizes: Object.freeze([1, 2]), made: Math.random() });

class Worker extends Shared {
  results = new Chan(1);
  async run(label = "none") {
    await sleep(0);
    const [own] = (await stack()).split("\n\n");
    await this.results.send([label, await canMove(), numGoroutine(), /Worker\.run.*created by/s.test(own)]);
  }
}

class Counter {
  #count = 0;
  #history = [];
  async #record(n) {
    await sleep(0);
    this.#history.push(n);
  }
  async add(n, other = this) {
    [this.#count] = [this.#count + n];
    other.#count++;
    await this.#record(n);
    return await spawn(async () => (await canMove()) && #count in this).join();
  }
  describe(other) {
    return `${this.#count} ${this.#history} ${other.#count} ${#count in {}}`;
  }
}

export async function dataThatIsOnlyReadMoves() {
  const config = { rounds: 3, names: ["a", "b"], jobs: new Chan(1) };
  const rows = JSON.parse('[{ "n": 1 }, { "n": 2 }]');
  const words = (await Promise.resolve("a b")).split(" ");
  const [first] = rows;
  const seen = await spawn(async () => {
    const moved = await canMove();
    await config.jobs.send(config.names.join() + words.length);
    return [moved, rows.reduce((sum, row) => sum + row.n, config.rounds), rows[0] === first];
  }).join();
  assert.deepEqual([seen, await config.jobs.recv()], [[true, 6, true], "a,b2"]);
}

export async function dataThatMayChangePins() {
  const [later, inner] = [{ n: 1 }, { n: 1 }];
  const nested = { inner };
  const escaping = { list: [1] };
  const shallow = Object.freeze({ inner: { n: 1 } });
  const readers = [
    async () => [await canMove(), later.n],
    async () => [await canMove(), nested.inner.n],
    async () => [await canMove(), escaping.list[0]],
    async () => [await canMove(), shallow.inner.n],
  ];
  for (const read of readers) assert.deepEqual(await spawn(read).join(), [false, 1]);
  later.n = inner.n = shallow.inner.n = 2;
  Reflect.set(escaping.list, 0, 2);
  for (const read of readers) assert.deepEqual(await spawn(read).join(), [false, 2]);
}

export async function anArrayWithOtherPropertiesPins() {
  for (const length of [3, 100, 5000]) {
    const rows = structuredClone(Object.assign(new Array(length).fill(0), { unit: "ms" }));
    const plain = new Array(length).fill(0);
    assert.deepEqual(await spawn(async () => [await canMove(), rows.unit]).join(), [false, "ms"]);
    assert.deepEqual(await spawn(async () => [await canMove(), plain.length]).join(), [true, length]);
  }
}

export async function frozenDataMovesAndKeepsItsIdentity() {
  const leaf = Object.freeze({ n: 1 });
  const tree = Object.freeze([leaf, leaf, Object.freeze({ leaf, RED, sizes: LIMITS.sizes })]);
  const byLeaf = share(new Map([[leaf, "found"]]));
  for (let i = 0; i < 4; i++) {
    const moved = await canMove();
    await gc();
    const last = tree[2];
    assert.ok(moved && tree[0] === leaf && last.leaf === leaf && Object.isFrozen(last) && byLeaf.get(leaf) === "found");
    assert.ok(last.RED === RED && colours[0] === RED && last.sizes === LIMITS.sizes);
  }
  assert.equal(new Set(await inParallel(6, async () => (await sleep(0), LIMITS.made))).size, 1);
}

export async function aPackagesFrozenObjectPins() {
  const held = codes;
  const moved = await canMove();
  assert.deepEqual([moved, Object.isFrozen(held), held === codes], [false, true, true]);
}

export async function frozenDataThatIsSentIsStillTheReceiversOwnCopy() {
  const frozen = Object.freeze({ n: 1 });
  await canMove();
  assert.deepEqual([await spawn((copy) => ++copy.n, frozen).join(), frozen.n], [2, 1]);
}

export async function aLongChainOfFrozenDataIsRead() {
  let list = null;
  for (let i = 0; i < 400; i++) {
    list = Object.freeze({ next: list });
    await sleep(0);
  }
  let length = 0;
  for (; list !== null; list = list.next) length++;
  assert.equal(length, 400);
}

export async function aWorkerThatOnlyReadsItsArgumentMoves() {
  async function reads(settings) {
    for (const step of settings.steps) if (!(await canMove())) return step;
    return "moved";
  }
  async function changes(settings) {
    for (let i = 0; i < 3; i++) settings.steps.push(await canMove());
    return settings.steps.join();
  }
  assert.equal(await spawn(reads, { steps: [1, 2] }).join(), "moved");
  assert.equal(await spawn(changes, { steps: [] }).join(), "false,false,false");
}

export async function arrowsAndBoundMethodsAreOneGoroutine() {
  const worker = new Worker();
  const named = () => worker.run("named");
  const starts = {
    arrow: () => go(() => worker.run("arrow")),
    block: () =>
      go(() => {
        const label = "block";
        return label ? worker.run(label) : 0;
      }),
    named: () => go(named),
    none: () => go(worker.run.bind(worker)),
    bound: () => go(worker.run.bind(worker, "bound")),
    given: () => void spawn(worker.run.bind(worker), "given"),
  };
  for (const label of Object.keys(starts)) {
    while (numGoroutine() > 1) await sleep(1);
    starts[label]();
    assert.deepEqual(await worker.results.recv(), [label, true, 2, true]);
  }
  assert.ok(named() instanceof Promise);
  await worker.results.recv();
  assert.match(
    (await thrownBy(() => spawn(() => worker.missing()).join())).message,
    /^worker\.missing is not a function/,
  );
}

export async function privateMembersAreSharedToo() {
  const [counter, plain] = [share(new Counter()), new Counter()];
  assert.equal(await spawn(() => counter.add(5)).join(), true);
  await plain.add(2, counter);
  assert.deepEqual([counter.describe(plain), plain.describe(counter)], ["7 5 2 false", "2 2 7 false"]);
  assert.deepEqual(
    [Object.keys(counter), JSON.stringify(counter), snapshot(counter).describe(plain)],
    [[], "{}", "7 5 2 false"],
  );
  assert.throws(() => plain.describe(share({})), TypeError);
}
