// Drives shared data and its plain twin with the same random operations. Neither a result nor the contents may differ.

import assert from "node:assert/strict";
import { inspect } from "node:util";
import { gosched, share, snapshot } from "gort";

const RUNS = 30;
const STEPS = 60;
const KEYS = [
  "a",
  "b",
  "name",
  "0",
  "7",
  "10",
  "-1",
  "1.5",
  "",
  "ü✓",
  "length",
  "size",
  "toString",
  "a long key of many words",
  "a long key of many worms",
];
const PRIMITIVES = [
  0,
  -0,
  1,
  2,
  -5,
  2.5,
  2 ** 31,
  NaN,
  "a",
  "",
  "ü✓",
  "x".repeat(40),
  true,
  false,
  null,
  undefined,
  7n,
];

class Point {
  constructor(x) {
    this.x = x;
  }
  get double() {
    return [this.x, this.x];
  }
  set both(x) {
    this.x = this.y = x;
  }
}

function randomOf(seed) {
  let state = seed * 2654435761 + 1;
  const below = (n) => ((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) >>> 8) % n;
  const pick = (items) => items[below(items.length)];
  const some = (make) => Array.from({ length: below(4) }, make);
  function value(depth = 2) {
    if (depth === 0 || below(3) > 0) return pick(PRIMITIVES);
    const inner = () => value(depth - 1);
    return pick([
      () => some(inner),
      () => Object.fromEntries(some(() => [pick(KEYS.slice(0, 10)), inner()])),
      () => new Map(some(() => [pick(PRIMITIVES), inner()])),
      () => new Set(some(() => pick(PRIMITIVES))),
      () => new Point(inner()),
    ])();
  }
  return {
    below,
    pick,
    some,
    value,
    index: () => below(14) - 3,
    primitive: () => pick(PRIMITIVES),
    key: () => pick(KEYS),
  };
}

const show = (value) => inspect(value, { depth: null });
const byText = (a, b) => (show(a) < show(b) ? -1 : show(a) > show(b) ? 1 : 0);
const json = (value) => JSON.stringify(value, (_, item) => (typeof item === "bigint" ? `${item}n` : item));

function keysIn(object) {
  const keys = [];
  for (const key in object) keys.push(key);
  return keys;
}

// biome-ignore format: a table
const ON_OBJECTS = [
  (o, r) => o[r.key()], (o, r) => (o[r.key()] = r.value()), (o, r) => delete o[r.key()], (o, r) => r.key() in o,
  (o, r) => (o[r.key()] ??= []), (o, r) => (o[r.pick(["x", "y"])] ||= [r.value()]).length, (o, r) => Object.hasOwn(o, r.key()),
  (o) => Object.keys(o), (o) => Object.entries(o), (o) => ({ ...o }), keysIn, json, (o) => Reflect.ownKeys(o),
  (o, r) => Object.assign(o, { b: r.value(), 3: r.value() }), (o, r) => Object.getOwnPropertyDescriptor(o, r.key()),
  ({ a, b = 1, ...rest }) => [a, b, rest], (o, r) => (o.both = r.primitive()), (o) => o.double, (o) => o instanceof Point,
  (o, r) => Object.defineProperty(o, "b", { value: r.value(), writable: true, enumerable: true, configurable: true }),
  (o, r) => { const heir = Object.create(o); heir.a = r.value(); return [heir.a, heir.b, Object.keys(heir)]; },
];

// biome-ignore format: a table
const ON_ARRAYS = [
  (a, r) => a[r.index()], (a, r) => (a[r.index()] = r.value()), (a, r) => delete a[r.index()], (a, r) => r.index() in a,
  (a, r) => a[String(r.index())], (a, r) => (a[r.pick([1.5, "note", "01"])] = r.value()), (a) => a.length,
  (a, r) => (a.length = r.index()), (a, r) => a.push(...r.some(() => r.value())), (a, r) => a.push(r.value()), (a) => a.pop(),
  (a) => a.shift(), (a, r) => a.unshift(...r.some(() => r.value())), (a, r) => a.splice(...r.some(r.index).slice(0, 2)),
  (a, r) => a.splice(r.index(), r.index(), ...r.some(() => r.value())), (a, r) => a.slice(...r.some(r.index)), (a, r) => a.at(r.index()),
  (a, r) => a.fill(r.primitive(), r.index(), r.index()), (a) => a.reverse(), (a) => a.sort(byText), (a) => a.filter((x) => Object(x) !== x).sort(),
  (a, r) => a.copyWithin(r.index(), r.index()), (a, r) => a.indexOf(r.primitive(), r.index()), (a, r) => a.includes(r.primitive()),
  (a, r) => a.lastIndexOf(r.primitive(), ...r.some(r.index)), (a, r) => a.indexOf(a[r.index()]), (a) => a.concat(a, 1), (a) => [0].concat(a),
  (a) => a.flat(), (a) => a.map((x, i, all) => [x, i, all === a]), (a) => a.filter((_, i) => i % 2), (a) => a.find(Array.isArray),
  (a) => a.findIndex((x) => typeof x === "undefined"), (a) => a.findLast(Boolean), (a) => [a.some(Boolean), a.every(Boolean)],
  (a) => a.reduce((x, y, i) => [x, y, i]), (a) => a.reduce((n) => n + 1, 0), (a) => a.reduceRight((x, y) => [x, y], 0),
  (a) => { const seen = []; a.forEach((x) => void seen.push(x, a.pop())); return seen; }, (a) => a.map(() => a.shift()),
  (a) => { const seen = []; for (const x of a) if (seen.push(x) === 2) a.push(9); return seen; },
  (a) => [[...a], [...a.keys()], [...a.entries()], Array.from(a)], ([x, , y = 1, ...rest]) => [x, y, rest], (a) => a.toSorted(byText),
  (a, r) => a.with(r.index(), 1), (a) => a.toReversed(), (a) => Object.keys(a), keysIn, json, (a) => [Array.isArray(a), a.constructor.name],
  (a) => a.map(show).join("|"), (a) => a.map(null), (a, r) => { const [i, j] = [r.below(4), r.below(4)]; [a[i], a[j]] = [a[j], a[i]]; },
  (a, r) => { const i = r.below(4); a[i] = 1; a[i] += 2; return [a[i]++, --a[i], (a[i] &&= 5)]; },
  (a, r) => { const item = { n: r.primitive() }; a.push(item); return [a.includes(item), a.indexOf(item), a.indexOf({})]; },
];

function changeWhileIterating(collection, r, add) {
  const seen = [];
  for (const item of collection) {
    if (seen.push(item) > 20) break;
    for (let i = r.below(4); i > 0; i--) r.pick([add, add, () => collection.delete(r.primitive())])();
    if (r.below(12) === 0) collection.clear();
  }
  return seen;
}

// biome-ignore format: a table
const ON_COLLECTIONS = [
  (c, r) => c.has(r.primitive()), (c, r) => c.delete(r.primitive()), (c) => c.size, (c, r) => r.below(4) === 0 && c.clear(),
  (c) => [[...c], [...c.keys()], [...c.values()], [...c.entries()]], (c) => [c instanceof Map, c instanceof Set, c.constructor.name],
  (c) => { const seen = []; c.forEach((value, key, all) => void seen.push(value, key, all === c)); return seen; }, (c) => new c.constructor(c),
  (c) => [String(c), Object.keys(c), JSON.stringify(c)], (c) => [...c.keys()].map((key) => c.has(key)), (c) => c.delete([...c.keys()].at(-1)),
];
// biome-ignore format: a table
const ON_MAPS = [
  ...ON_COLLECTIONS, (m, r) => m.get(r.primitive()), (m, r) => m.set(r.primitive(), r.value()), (m, r) => m.set(r.value(), r.value()),
  (m, r) => m.set(r.primitive(), 1).set(Point, 2).get(Point), (m, r) => changeWhileIterating(m, r, () => m.set(r.primitive(), r.value())),
  (m, r) => { const key = [r.primitive()]; return [m.set(key, 1).set(key, 2).size, m.get(key), m.has([]), r.below(2) && m.delete(key)]; },
];
// biome-ignore format: a table
const ON_SETS = [
  ...ON_COLLECTIONS, (s, r) => s.add(r.primitive()), (s, r) => s.add(r.value()), (s) => s.add([...s].at(-1)),
  (s, r) => changeWhileIterating(s, r, () => s.add(r.primitive())),
  (s, r) => { const item = { n: r.primitive() }; return [s.add(item).add(item).size, s.has(item), s.has({}), r.below(2) && s.delete(item)]; },
];

/** Operates on the root, or on something inside it. */
function operate(root, seed) {
  const r = randomOf(seed);
  let target = root;
  while (r.below(3) === 0) {
    const values = target instanceof Map || target instanceof Set ? [...target.values()] : Object.values(target);
    target = r.pick(values.filter((value) => typeof value === "object" && value !== null)) ?? target;
  }
  const all = Array.isArray(target)
    ? ON_ARRAYS
    : target instanceof Map
      ? ON_MAPS
      : target instanceof Set
        ? ON_SETS
        : ON_OBJECTS;
  const operation = r.pick(all);
  try {
    return `operation ${all.indexOf(operation)} gives ${show(operation(target, r))}`;
  } catch (error) {
    return `operation ${all.indexOf(operation)} throws ${error.name}`;
  }
}

async function compareTwins(make) {
  for (let run = 0; run < RUNS; run++) {
    const [plain, shared] = [make(), share(make())];
    for (let seed = run * STEPS; seed < (run + 1) * STEPS; seed++) {
      assert.equal(operate(shared, seed), operate(plain, seed));
      assert.equal(show(shared), show(plain));
    }
    assert.deepEqual(shared, plain);
    assert.equal(show(snapshot(shared)), show(plain));
    await gosched();
  }
}

export async function anArrayMatchesItsTwin() {
  await compareTwins(() => [3, "b", [1, 2]]);
}

export async function anObjectMatchesItsTwin() {
  await compareTwins(() => ({ a: 1, list: [{ n: 1 }], 2: "two" }));
}

export async function anInstanceMatchesItsTwin() {
  await compareTwins(() => new Point([1]));
}

export async function aMapMatchesItsTwin() {
  await compareTwins(() => new Map([["a", { n: 1 }]]));
}

export async function aSetMatchesItsTwin() {
  await compareTwins(() => new Set([1, "a"]));
}
