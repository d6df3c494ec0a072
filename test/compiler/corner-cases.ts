// Bodies of functions whose result, or error, must be what Node gives. One with `await` runs only in an async
// function, and the others in a plain one too. `ticks` logs into `log` at each turn of the microtask queue.

const lines = (text: string) => text.trim().split(/\n(?! )/);

export const CORNER_CASES: Record<string, string[]> = {
  "async functions": lines(`
const f = async () => {}; return [f.constructor.name, Object.prototype.toString.call(f), types.isAsyncFunction(f), isAsyncFunction(f)];
const o = { async m() {} }; class A { async m() {} static async s() {} async #p() {} p = this.#p; }
  return [o.m, A.prototype.m, A.s, new A().p, topAsync, () => {}].map((f) => [f instanceof AsyncFunction, types.isAsyncFunction(f)]);
let n = 1; async function f(a, b) { return n++; } f.extra = 1; return [inspect(f), inspect({ topAsync }), f.length, "prototype" in f];
try { new (async function () {})(); } catch (error) { return error.name; }
`),
  names: lines(`
const status = Number("404"); const HttpError = class extends Error { status = status; name = this.constructor.name; }; return String(new HttpError("x"));
const n = Number(1); let A, B; A = class { m() { return n; } static own = this.name; }; B ??= class { n = n; }; const { C = class { n = n; } } = {};
  return [A.name, A.own, B.name, C.name, { D: class { n = n; } }.D.name];
const n = Number(1); return [[class { n = n; }, await 0][0].name, [class {}, await 0][0].name, [() => {}, await 0][0].name];
const key = "save", symbol = Symbol("load"), bare = Symbol(), n = Number(1);
  const o = { [key]() {}, [symbol]() {}, [bare]: () => n, [key + 1]: async () => n, async [key + 2]() {}, *[key + 3]() {}, [key + 4]: function () {},
  [key + 5]: class { n = n; static own = this.name; }, [key + 6]: function own() {}, [n]: () => {}, 2n: () => {}, [Symbol.iterator]() {}, [key + 7]: class { static name() {} } };
  await null; return [Reflect.ownKeys(o).map((k) => String(typeof o[k].name === "string" && o[k].name)), o.save5.own];
const key = "k", n = Number(1); const o = { [key]: class { n = n; }, [key + 1]: class {}, [key + 2]() {}, z: await 1 }; return [o.k.name, o.k1.name, o.k2.name];
const key = "k"; const { k: f } = { [key]: async () => key }; await null; await null; return [f.name, { other: f, [key + 1]: () => {} }.other.name];
const make = (key) => class { [key] = () => {}; static [key] = async () => {}; [key + 1] = class {}; async [key + 2]() {} };
  const [A, B] = [make("a"), make("b")]; return [new A().a.name, new B().b.name, A.a.name, new A().a1.name, new B().b2.name, Object.keys(new A())];
let f, g = ""; (f) = function () {}; return [f.name, Object.getPrototypeOf({ __proto__: function () {} }).name, ({ ["__proto__"]: () => {} }).__proto__.name];
const count = []; const key = { toString() { count.push(1); return "k"; } }; return [{ [key]: () => {} }.k.name, count];
`),
  "closures and loops": lines(`
const seen = []; for (let i = 0, first = () => i; i < 1; i++) { i += 5; seen.push(first()); } return seen;
const seen = []; let set; for (let i = 0, o = { get i() { return i; } }, _ = (set = () => i = 9); i < 2; i++) { set(); seen.push(i, o.i); } return seen;
const fs = []; for (let i = (fs.push(() => i), 0); fs.push(() => i), i < 2; fs.push(() => i), i++) await null; return fs.map((f) => f());
const x = [Number(1)]; await null; const g = async function f(n) { return n ? f(n - 1) : x[0]; }; return await g(2);
const x = Number(2); await null; const o = { __proto__: { m: () => 1 }, x, async m() { return super.m() + x; } }; return await o.m();
const node = { children: [1] }; for (const node of node.children) return node;
const o = { a: 1 }; for (let o in o) return o;
const x = [1]; let probe; for (let x of (probe = () => x, [2])); return probe();
const x = [1]; for await (const [x] of [typeof x]) return x;
const x = [1]; for (var y of x) for (const z of x) return [y, z];
switch (1) { case 0: let a = 1; case 1: return a; }
const seen = []; for (const k of [0, 1]) switch (k) { case 0: let a = k; case 1: try { seen.push((() => a)()); } catch (error) { seen.push(error.name); } } return seen;
switch (Number(1)) { case 0: function f() { return g(); } break; case 1: return [f(), f.name]; default: function g() { return 3; } }
`),
  parameters: lines(`
function* take(items, count = items.length) { yield* items.slice(0, count).map((x) => x * 10); } const items = [1, 2], taken = take(items); items.push(3); return [...taken];
function* pages({ size }) { yield () => size; } pages(undefined); return "no error";
async function* pages([a], ...rest) { yield () => a; } pages(null); return "no error";
function* g(a, get = () => a, set = (v) => a = v, ...rest) { set(5); yield [a, get(), rest, arguments.length, this, g.length]; a++; yield get(); } return [...g.call(7, 1, undefined, undefined, 8)];
const o = { __proto__: { v: 3 }, *g(a = super.v, { b, ...c } = { b: () => this.w, d: 1 }) { var e = a; let f = () => e++; f(); yield [e, b(), c]; }, w: 4 }; return [...o.g()];
const x = "outer"; function* g(get = () => x) { let x = "inner"; yield [get(), x]; } return [...g()];
const unit = "outer"; function show(get = () => unit) { var unit = "inner"; return [get(), unit]; } return show();
const unit = "outer"; function direct(value = unit) { { var unit = "inner"; } return [value].map((x) => x + unit); } return direct();
const unit = "outer"; async function f(value = unit) { for (var unit of [1]); await null; return [value, unit]; } return await f();
function f(a, get = () => a) { var a; const first = a; a = 2; return [first, a, get()]; } return f(1);
function f(a = 1, get = () => a) { function a() {} return [typeof a, get()]; } return f();
const g = () => "outer"; function f(get = () => g()) { function g() { return "inner"; } return [get(), g()]; } return f();
async function range(from = to - 10, to) { return [from, to]; } return await range(undefined, 30);
function f(a = b, b) { return () => a; } return f(undefined, 1)();
function f(get = () => b, b) { return get(); } return [f(undefined, 1), f.length];
async function f({ a = b }, b, c = c) { return a; } return [await f({ a: 1 }, 2, 3), await f({ a: 1 }, 2).catch((error) => error.name), await f({}, 2, 3)];
async function f(a, b = 2, ...c) { return [a, b, c, [...arguments]]; } return [await f(), await f(1, undefined, 3)];
`),
  classes: lines(`
const factory = (get) => class { static create() { return new (get())(); } }; const Made = class Model extends factory(() => Model) {};
  class Tree extends factory(() => Tree) {} const Kept = Tree; Tree = null; return [Made.create() instanceof Made, Kept.create() instanceof Kept, TopTree.create() instanceof TopTree];
let get; const n = Number(1); class A { [(get = async () => () => [A.name, n], "m")]() {} } await null; return (await get())();
class A extends (class { static own() { return A; } n = () => A; }) {} return [A.own() === A, new A().n() === A];
class A extends (() => A)() {}
let set; const B = class A extends (set = () => { A = 1; }, Object) {}; set();
`),
  namespaces: lines(`
const ns = self; ns.extra = 1;
self.extra = 1;
self.topAsync = 1;
delete self.zebra;
const ns = self; return [Object.keys(ns), Reflect.ownKeys(ns).length, Object.isExtensible(ns), Object.isSealed(ns), Object.isFrozen(ns), Object.getPrototypeOf(ns), "then" in ns];
const ns = other; ns.bump(); return [Object.getOwnPropertyDescriptor(ns, "count").value === ns.count, { ...Object.getOwnPropertyDescriptor(ns, "count"), value: 0 }, Object.keys(ns)];
const ns = other; return [Reflect.set(ns, "count", 1), Reflect.defineProperty(ns, "x", {}), Reflect.defineProperty(ns, "bump", { value: ns.bump }),
  Reflect.defineProperty(ns, "bump", { value: 1 }), Reflect.deleteProperty(ns, "x"), Reflect.setPrototypeOf(ns, {}), Reflect.setPrototypeOf(ns, null), Reflect.preventExtensions(ns)];
Object.freeze(other);
const ns = await import("./leaf.mjs"); return [inspect(ns), ns === other.leaf, Object.prototype.toString.call(ns), JSON.stringify(ns)];
`),
  "turns of for await": lines(`
const log = ticks(); for await (const x of [1, Promise.resolve(2)]) log.push("item " + x); log.push("end"); return [...log];
const log = ticks(); for await (const x of new Set([1, 2])) { log.push("item"); break; } log.push("end"); return [...log];
const log = ticks(); function* g() { try { yield 1; } finally { log.push("closed"); } } for await (const x of g()) break; log.push("end"); return [...log];
const log = ticks(); async function* g() { yield 1; yield 2; } for await (const x of g()) log.push("item"); for await (const x of g()) break; log.push("end"); return [...log];
const log = ticks(); let n = 0; for await (const x of { [Symbol.asyncIterator]: () => ({ next: () => ({ done: n++ > 5 }) }) }) { log.push("item"); if (n > 1) break; } log.push("end"); return [...log];
const log = ticks(); function* g() { try { yield Promise.reject(1); } finally { log.push("closed"); } } try { for await (const x of g()); } catch { log.push("caught"); } return [...log];
const log = ticks(); try { for await (const x of { [Symbol.iterator]: () => ({ next() { throw 1; } }) }); } catch { log.push("caught"); } return [...log];
const log = ticks(); const source = { [Symbol.asyncIterator]: () => ({ next: () => ({}), return() { throw "closing"; } }) };
  try { for await (const x of source) throw "body"; } catch (error) { log.push(error); } try { for await (const x of source) break; } catch (error) { log.push(error); } return [...log];
for await (const x of { [Symbol.asyncIterator]: () => ({ next: () => ({}), return: () => 1 }) }) break;
const log = []; const p = Promise.resolve(1); Object.defineProperty(p, "constructor", { get() { log.push("constructor"); return Promise; } }); await p; for await (const x of [p]); return [...log];
const p = Promise.resolve(1); Object.defineProperty(p, "constructor", { get() { throw new RangeError(); } }); await p;
`),
  "replaced built-ins": lines(`
const { resolve } = Promise, { then } = Promise.prototype; let calls = 0;
  Promise.resolve = function (v) { calls++; return resolve.call(this, v); }; Promise.prototype.then = function (...a) { calls++; return then.apply(this, a); };
  try { await new Promise((done) => done()); const p = (async () => 1)(), q = (async () => { await 1; })(); await p; await q; for await (const x of [1]); } finally { Promise.resolve = resolve; Promise.prototype.then = then; } return calls;
const values = Array.prototype[Symbol.iterator]; let got; delete Array.prototype[Symbol.iterator];
  try { got = await (async ([x]) => x)([1]).catch((error) => error.name); await (async (...rest) => { await null; got += rest.length; })(1, 2); } finally { Array.prototype[Symbol.iterator] = values; } return got;
const values = Array.prototype[Symbol.iterator]; const got = []; let calls = 0; Array.prototype[Symbol.iterator] = function* () { calls++; yield 42; };
  try { for (const x of [1, 2]) got.push(x); got.push(await (async (a, b) => a + "," + b)(...[1], await 2), await (async function () { return arguments.length; })(1, 2)); } finally { Array.prototype[Symbol.iterator] = values; } return [got, calls];
const iterators = Object.getPrototypeOf([].values()), { next } = iterators; let got = ""; iterators.next = function () { const r = next.call(this); return { ...r, value: r.value * 2 }; };
  try { for (const x of [1, 2]) got += await x; } finally { iterators.next = next; } return got;
let sum = 0; for (let i = 0; i < 5; i++) Object.defineProperty(Array.prototype, i, { configurable: true, get: () => "inherited", set() {} });
  try { const a = 1, b = "x"; await null; sum = await (async function (c, d) { await null; return arguments.length + a + b + c + d; })(2); } finally { for (let i = 0; i < 5; i++) delete Array.prototype[i]; Array.prototype.length = 0; } return sum;
`),
  "methods, super and this": lines(`
const A = class { static name() { return 1; } async m() { return super.toString; } }; return typeof A.name;
class A { async #m() {} t() { this.#m = 1; } } new A().t();
class A { async #m() {} t() { return this.#m === new A().#m; } } return new A().t();
class A { async #m() {} n() { return this.#m.name; } static async #s() {} static n() { return this.#s.name; } } return [new A().n(), A.n()];
class A { async ["constructor"]() { return 1; } } return await new A().constructor();
class A { static async constructor() { return 1; } } return await A.constructor();
const o = { async m() { delete super.x; } }; await o.m();
const o = { __proto__: { t(s) { return this.k + s[0]; } }, k: 1, async m() { return super.t\`a\`; } }; return await o.m();
class B {} class A extends B { constructor() { const f = () => this; return {}; } } return new A();
const r = []; const it = { [Symbol.iterator]() { return { next() { r.push("n"); return {}; }, return() { r.push("r"); return {}; } }; } }; const [a = await 1] = it; const [] = it; return r;
class B {} class A extends B { constructor(x = super()) { const f = () => this; f().y = 1; } } return new A();
class B {} class A extends B { constructor() { const f = () => super(); f(); const g = () => this; this.ok = g() === this; try { f(); } catch (e) { this.e = e.name; } } } return new A();
class B {} class A extends B { constructor() { const f = () => this; let n; try { f(); } catch (e) { n = e.name; } if (n) super(); else super(); f().n = String(n); } } return new A();
const o = { f() { return this === o; } }; return [(o.f)(), (o?.f)(), (await o).f(), (o.f)(await 1), (o?.f)(await 1), await (o?.f)()];
class B {} class A extends B { constructor(real) { const f = () => this; real && super(); return real ? f() : {}; } } return [new A(true) instanceof A, new A(false)];
`),
  "order of evaluation": lines(`
var log = []; try { x = (log.push(1), 2); let x; } catch (e) { log.push(e.name); } return log;
try { throw 1; } catch (e) { var e = 2; var seen = e; } return [e, seen];
let log = []; try { undefined.f(log.push(1), await 2); } catch (e) { log.push(e.name); } return log;
let log = []; try { missing(log.push(1), await 2); } catch (e) { log.push(e.name); } return log;
let log = []; try { [missing, await log.push(2)]; } catch (e) { log.push(e.name); } return log;
globalThis.gv = 1; const r = gv + await (globalThis.gv = 5); delete globalThis.gv; return r;
const __proto__ = { a: 1 }; const o = { __proto__ }; return Object.keys(o);
let __proto__ = { a: 1 }; const f = () => __proto__ = { a: 2 }; f(); return Object.keys({ __proto__ });
return [Map.prototype.get.length, Map.prototype.set.name, Array.prototype.includes.length, Object.is.length, Object.freeze.name, "prototype" in Map.prototype.get, "prototype" in Array.prototype.indexOf];
return [Object.getPrototypeOf(import.meta), typeof import.meta.url];
`),
  "turns of a returned promise": lines(`
const log = ticks(); (async () => Promise.resolve())().then(() => log.push("done")); await new Promise(setImmediate); return log;
const log = ticks(); (async () => { await 0; return Promise.resolve(); })().then(() => log.push("done")); await new Promise(setImmediate); return log;
const log = ticks(); const p = Promise.resolve(); (async () => p)().then(() => log.push("done")); await new Promise(setImmediate); return log;
`),
  proxies: lines(`
const { proxy, revoke } = Proxy.revocable({}, {}), other = {}; revoke(); await null; const seen = new Map([[proxy, 1]]), holder = {};
  return [proxy === other, other !== proxy, seen.get(proxy), new WeakSet([proxy]).has(proxy), [proxy].includes(proxy), Object.is(proxy, other), typeof (holder.p = proxy)];
const { proxy, revoke } = Proxy.revocable(() => {}, {}); revoke(); await null; return typeof proxy;
`),
  messages: lines(`
let count = 1; const bump = () => count++; bump(); count();
let o = {}; const reset = () => o = {}; reset(); o.missing();
const x = 1; { const x = {}; x.f(); }
const o = { m() { return (() => this.missing())(); } }; o.m();
const o = { async m() { this.db.missing(); }, db: {} }; await o.m();
const o = { db: {} }; o.db.missing(await 1);
const o = { db: {} }; new o.db.Missing(await 1);
(await {}).missing();
const { a } = await undefined;
async function f({ a }) {} await f();
function f({ a }) { return () => a; } f();
zebra();
other.missing();
new renamed();
const [a] = other.count;
import.meta.missing();
let a = 1; { const get = () => a; get(); let a = 2; }
const $item_1 = {}, price = { value: 1 }; try { $item_1.f(); } catch (error) { try { price.value(); } catch (second) { return [error.message, second.message]; } }
throw new TypeError("$amount is not a function");
`),
};

export const MODULES = {
  "other.mjs": `export * from "./leaf.mjs"; export * as leaf from "./leaf.mjs"; export { sep } from "node:path";
    export let count = 0; export function bump() { count++; }`,
  "leaf.mjs": "export const z = 1, a = [2];",
};

export const TOP_LEVEL = `
  import { inspect, types } from "node:util";
  import { isAsyncFunction } from "node:util/types";
  import * as self from "./cases.mjs";
  import * as other from "./other.mjs";
  import { z as renamed } from "./leaf.mjs";
  export const zebra = 1;
  export async function topAsync() {}
  const AsyncFunction = (0, eval)("(async () => {}).constructor");
  class TopTree extends ((get) => class { static create() { return new (get())(); } })(() => TopTree) {}
  function ticks() {
    const log = [];
    let chain = Promise.resolve();
    for (let i = 0; i < 14; i++) chain = chain.then(() => { log.push(i); });
    return log;
  }`;
