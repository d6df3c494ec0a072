import { expect, test } from "vitest";
import { GC_STRESS } from "../support/gort.ts";
import { type Pair, programOf } from "../support/races.ts";

const locking = (lock, unlock, access) => `await ${lock}; ${access}; ${unlock}`;
const inMutex = (access) => locking("mu.lock()", "mu.unlock()", access);
const asReader = (access) => locking("mu.rLock()", "mu.rUnlock()", access);
const until = (condition) => `while (!(${condition})) await sleep(1)`;

const ORDERED: Record<string, Pair> = {
  go: ["", "V++; await spawn(() => use(V)).join()", ""],
  join: [
    "const tasks = new Chan(1)",
    "await tasks.send(spawn(async () => { await sleep(1); V++; }))",
    "await (await tasks.recv()).join(); use(V)",
  ],
  "a send, and its receive": ["const c = new Chan()", "V++; await c.send(1)", "await c.recv(); use(V)"],
  "a send that waits": ["const c = new Chan()", "V++; await c.send(1)", "await sleep(2); await c.recv(); use(V)"],
  "an unbuffered receive, and the end of its send": [
    "const c = new Chan()",
    "V++; await c.recv()",
    "await c.send(1); use(V)",
  ],
  "the same, where the receiver waits": [
    "const c = new Chan()",
    "V++; await c.recv()",
    "await sleep(2); await c.send(1); use(V)",
  ],
  "a buffered send": ["const c = new Chan(2)", "V++; await c.send(1)", "await sleep(2); await c.recv(); use(V)"],
  "a buffered send to a receiver that waits": [
    "const c = new Chan(2)",
    "await sleep(2); V++; await c.send(1)",
    "await c.recv(); use(V)",
  ],
  "a send that waits for room": [
    "const c = new Chan(1)",
    "await c.send(0); V++; await c.send(1)",
    "await sleep(2); await c.recv(); await c.recv(); use(V)",
  ],
  "a receive, and the send that takes its room": [
    "const c = new Chan(2)",
    "await sleep(2); V++; await c.recv()",
    "for (let i = 0; i < 3; i++) await c.send(i); use(V)",
  ],
  "a channel as a lock": [
    "const c = new Chan(1)",
    "await c.send(1); V++; await c.recv()",
    "await c.send(1); V++; await c.recv()",
  ],
  close: ["const c = new Chan()", "V++; c.close()", "await sleep(2); await c.recv(); use(V)"],
  "a close that wakes": ["const c = new Chan()", "await sleep(2); V++; c.close()", "for await (const _ of c); use(V)"],
  select: [
    "const c = new Chan(), d = new Chan()",
    "await sleep(1); V++; await select({ c: c.sending(1), d })",
    "await select({ c, late: after(1e6) }); use(V)",
  ],
  trySelect: ["const c = new Chan(1)", "V++; trySelect({ c: c.sending(1) })", `${until("trySelect({ c })")}; use(V)`],
  "a receive without await": [
    "const c = new Chan()",
    "await sleep(1); V++; await c.send(1)",
    "await Promise.all([c.recv()]); use(V)",
  ],
  Mutex: ["const mu = new Mutex()", inMutex("V++; await sleep(3)"), inMutex("V++; await sleep(3)")],
  tryLock: ["const mu = new Mutex()", inMutex("V++"), `${until("mu.tryLock()")}; V++; mu.unlock()`],
  "two writers": ["const mu = new RWMutex()", inMutex("V++"), `${until("mu.tryLock()")}; V++; mu.unlock()`],
  "a writer, and a reader": [
    "const mu = new RWMutex()",
    inMutex("await sleep(3); V++"),
    `await sleep(1); ${asReader("use(V)")}`,
  ],
  "a reader, and a writer that waits": [
    "const mu = new RWMutex()",
    asReader("await sleep(3); use(V)"),
    `await sleep(1); ${inMutex("V++")}`,
  ],
  "a reader, and a later writer": ["const mu = new RWMutex()", asReader("use(V)"), `await sleep(2); ${inMutex("V++")}`],
  "a reader, and tryLock": [
    "const mu = new RWMutex()",
    asReader("use(V)"),
    `await sleep(2); ${until("mu.tryLock()")}; V++; mu.unlock()`,
  ],
  "done, and a wait that blocks": [
    "const wg = new WaitGroup(); wg.add(1)",
    "await sleep(2); V++; wg.done()",
    "await wg.wait(); use(V)",
  ],
  "done, and a later wait": [
    "const wg = new WaitGroup(); wg.add(1)",
    "V++; wg.done()",
    "await sleep(2); await wg.wait(); use(V)",
  ],
  Once: [
    "const once = new Once(), init = async () => { await sleep(2); V++; }",
    "await once.do(init); use(V)",
    "await once.do(init); use(V)",
  ],
  "a Once that has finished": [
    "const once = new Once(), init = () => V++",
    "await once.do(init)",
    "await sleep(2); await once.do(init); use(V)",
  ],
  signal: [
    "const mu = new Mutex(), cond = new Cond(mu), waits = new AtomicInt()",
    `${until("waits.load()")}; ${inMutex("")}; V++; cond.signal()`,
    `${inMutex("waits.store(1); await cond.wait()")}; use(V)`,
  ],
  broadcast: [
    "const mu = new Mutex(), cond = new Cond(mu), waits = new AtomicInt()",
    `${until("waits.load()")}; ${inMutex("")}; V++; cond.broadcast()`,
    `${inMutex("waits.store(1); await cond.wait()")}; use(V)`,
  ],
  Semaphore: [
    "const s = new Semaphore(1)",
    locking("s.acquire()", "s.release()", "V++; await sleep(2)"),
    locking("s.acquire()", "s.release()", "V++; await sleep(2)"),
  ],
  "a permit that is there": [
    "const s = new Semaphore(0)",
    "V++; s.release()",
    "await sleep(2); await s.acquire(); use(V)",
  ],
  "the first at a Barrier": [
    "const barrier = new Barrier(2)",
    "V++; await barrier.wait()",
    "await sleep(2); await barrier.wait(); use(V)",
  ],
  "the last at a Barrier": [
    "const barrier = new Barrier(2)",
    "await sleep(2); V++; await barrier.wait()",
    "await barrier.wait(); use(V)",
  ],
  "store and load": ["const n = new AtomicInt()", "V++; n.store(1)", `${until("n.load()")}; use(V)`],
  add: ["const n = new AtomicInt()", "V++; n.add(1)", `${until("n.add(0)")}; use(V)`],
  compareAndSwap: [
    "const n = new AtomicInt()",
    "V++; n.compareAndSwap(0, 1)",
    `${until("n.compareAndSwap(1, 2)")}; use(V)`,
  ],
  cancel: [
    "const parent = new Context(), child = new Context({ parent })",
    "V++; parent.cancel()",
    "await child.done.recv(); use(V)",
  ],
  "a Context's error": ["const context = new Context()", "V++; context.cancel()", `${until("context.error")}; use(V)`],
  "a child of a cancelled Context": [
    "const parent = new Context()",
    "V++; parent.cancel()",
    `${until("new Context({ parent }).error")}; use(V)`,
  ],
  "a Context's signal": [
    "const context = new Context()",
    "V++; context.cancel()",
    `${until("context.signal.aborted")}; use(V)`,
  ],
  "a Context made from a signal": [
    "const parent = new Context(), context = new Context({ signal: parent.signal })",
    "V++; parent.cancel()",
    "await context.done.recv(); use(V)",
  ],
  "holding a Mutex": [
    "const mu = new Mutex()",
    "using _ = await mu.hold(); V++; await sleep(1)",
    "using _ = await mu.hold(); V++",
  ],
  "holding an RWMutex": [
    "const mu = new RWMutex()",
    "using _ = await mu.hold(); V++; await sleep(1)",
    "using _ = await mu.rHold(); use(V)",
  ],
  "holding a permit": [
    "const s = new Semaphore(1)",
    "using _ = await s.hold(); V++; await sleep(1)",
    "using _ = await s.hold(); V++",
  ],
  "a WaitGroup's go": ["const g = new WaitGroup()", "V++; g.go(() => V++); await g.wait(); use(V)", ""],
  "an ErrGroup's go and wait": ["const g = new ErrGroup()", "V++; g.go(() => V++); await g.wait(); use(V)", ""],
  "an ErrGroup's limit": [
    "const g = new ErrGroup({ limit: 1 })",
    "for (let i = 0; i < 3; i++) g.go(async () => { V++; await sleep(1); }); await g.wait(); await g.go(() => V++); await g.go(() => V++); await g.wait(); use(V)",
    "",
  ],
  parallelMap: ["", "V++; await parallelMap([1, 2, 3], async () => use(V, await sleep(1))); V++", ""],
  "parallelMap's items and their end": [
    "const a = share([0, 0, 0])",
    "await parallelMap([0, 1, 2], (i) => a[i]++); V++; use(...a)",
    "",
  ],
  "parallelMap with a limit of one": ["", "await parallelMap([1, 2, 3], () => V++, { limit: 1 })", ""],
  "afterFunc with a time": ["const c = new Chan()", "V++; afterFunc(1, () => c.send(V++))", "await c.recv(); use(V)"],
  "afterFunc with a Context": [
    "const context = new Context(), c = new Chan(), s = share({ n: 0 })",
    "s.n++; afterFunc(context, () => c.send(V++ + s.n++))",
    "V++; context.cancel(); await c.recv()",
  ],
  "an AtomicInt53": ["const n = new AtomicInt53()", "V++; n.add(2 ** 40)", `${until("n.load()")}; use(V)`],
  "an AtomicRef's store": ["const r = new AtomicRef(null)", "V++; r.store({ a: 1 })", `${until("r.load()")}; use(V)`],
  "an AtomicRef's swaps": [
    "const r = new AtomicRef(0)",
    "V++; r.swap('x')",
    `${until("r.compareAndSwap('x', 1)")}; use(V)`,
  ],
  "a Timer's reset": ["const timer = new Timer(1e6)", "V++; timer.reset(1)", "await timer.chan.recv(); use(V)"],
  "a Pool's local value": [
    "const pool = new Pool(() => null), pins = new Map()",
    "V++; pins.clear(); pool.put({})",
    "pins.clear(); await sleep(2); if (pool.get()) use(V)",
  ],
  "a Pool's shared object": [
    "const pool = new Pool(() => null)",
    "V++; for (let i = 0; i < 20; i++) pool.put(new Box())",
    "await sleep(2); if (pool.get()) use(V)",
  ],
  "a SharedMap's set and get": [
    "const map = new SharedMap()",
    'V++; map.set("key", 1)',
    `${until('map.get("key")')}; use(V)`,
  ],
  "its update and size": ["const map = new SharedMap()", "V++; map.update(7, () => 1)", `${until("map.size")}; use(V)`],
  "its delete and iteration": [
    "const map = new SharedMap([[1, 1]])",
    "V++; map.delete(1)",
    `${until("[...map].length === 0")}; use(V)`,
  ],
  "push and shift": ["const queue = share([])", "V++; queue.push(1)", `${until("queue.shift()")}; use(V)`],
  getOrInsert: [
    "const map = share(new Map())",
    "map.getOrInsertComputed(1, () => ++V)",
    "await sleep(2); if (map.getOrInsert(1, 0)) use(V)",
  ],
  Atomics: [
    "const flag = share(new Int32Array(1))",
    "V++; Atomics.store(flag, 0, 1)",
    `${until("Atomics.load(flag, 0)")}; use(V)`,
  ],
  "a promise": [
    "const pins = {}; pins.promise = new Promise((resolve) => { pins.resolve = resolve; })",
    "await sleep(1); V++; pins.resolve()",
    "await pins.promise; use(V)",
  ],
  "a promise that has settled": [
    "const pins = {}; pins.promise = new Promise((resolve) => { pins.resolve = resolve; })",
    "V++; pins.resolve()",
    "await sleep(2); await Promise.all([pins.promise]); use(V)",
  ],
  "a callback": ["const c = new Chan()", "V++; setTimeout(() => { V++; c.close(); }, 1)", "await c.recv(); use(V)"],
  "a signal": [
    "const controller = new AbortController(), { signal } = controller",
    "V++; controller.abort()",
    `${until("signal.aborted")}; use(V)`,
  ],
  "a signal on another thread": [
    "const controller = new AbortController(), c = new Chan(1); await c.send(controller.signal)",
    "await sleep(1); V++; controller.abort()",
    `const signal = await c.recv(); ${until("signal.aborted")}; use(V)`,
  ],
  "a finalizer": [
    "const ran = new AtomicInt(), boxes = new Chan(1)",
    "const box = new Box(); setFinalizer(box, () => { V++; ran.store(1); }); V++; await boxes.send(box)",
    "await boxes.recv(); while (!ran.load()) await gc()",
  ],
};

/** Each goroutine's access alone, with time between them where the primitive was. */
function withoutPrimitive([, first, second]: Pair): Pair {
  const accessIn = (code) => (/V\+\+|\+\+V/.test(code) ? "V++" : "use(V)");
  const isWritten = [first, second].some((code) => accessIn(code) === "V++");
  return ["", isWritten ? accessIn(first) : "V++", `await sleep(2); ${accessIn(second)}`];
}

const UNORDERED: Record<string, Pair> = {
  "two goroutines of an ErrGroup": ["const g = new ErrGroup()", "g.go(() => V++); g.go(() => V++); await g.wait()", ""],
  "two items of parallelMap": ["", "await parallelMap([1, 2], () => V++)", ""],
  "two holds for reading": [
    "const mu = new RWMutex()",
    "using _ = await mu.rHold(); V++",
    "using _ = await mu.rHold(); V++",
  ],
  gosched: ["", "V++; await gosched()", "await gosched(); use(V)"],
  "a goroutine's end": ["", "go(() => V++)", "await sleep(5); use(V)"],
  "what follows go": ["", "const task = spawn(() => use(V)); V++; await task.join()", ""],
  "what follows a send": ["const c = new Chan()", "await c.send(1); V++", "await c.recv(); use(V)"],
  "a buffered receive, and its send": [
    "const c = new Chan(1)",
    "V++; await c.recv()",
    "await sleep(2); await c.send(1); use(V)",
  ],
  "a channel with room for two": [
    "const c = new Chan(2)",
    "await c.send(1); V++; await c.recv()",
    "await sleep(5); await c.send(1); V++; await c.recv()",
  ],
  "two receivers": [
    "const c = new Chan(1), task = spawn(async () => { await c.send(1); await c.send(2); })",
    "await sleep(1); V++; await c.recv()",
    "await sleep(5); await c.recv(); use(V)",
  ],
  "a channel's length": ["const c = new Chan(1)", "V++; await c.send(1)", `${until("c.length")}; use(V)`],
  "two readers": ["const mu = new RWMutex()", asReader("V++"), `await sleep(2); ${asReader("use(V)")}`],
  "two locks": [
    "const mu = new Mutex(), other = new Mutex()",
    inMutex("V++"),
    `await sleep(2); ${locking("other.lock()", "other.unlock()", "V++")}`,
  ],
  "a tryLock that fails": [
    "const mu = new Mutex()",
    `${inMutex("V++")}; await mu.lock()`,
    "await sleep(50); if (!mu.tryLock()) use(V)",
  ],
  "two dones": ["const wg = new WaitGroup(); wg.add(2)", "V++; wg.done()", "await sleep(2); wg.done(); use(V)"],
  "two stores": ["const n = new AtomicInt()", "V++; n.store(1)", "await sleep(2); n.store(2); use(V)"],
  "two pushes": ["const list = share([])", "V++; list.push(1)", "await sleep(2); list.push(2); use(V)"],
  "the two sides of one phase": [
    "const barrier = new Barrier(2)",
    "await barrier.wait(); await sleep(2); use(V); await barrier.wait()",
    "await barrier.wait(); V++; await barrier.wait()",
  ],
  "promises and timers of their own": [
    "",
    "await new Promise((resolve) => setTimeout(resolve, 1)); V++",
    "await new Promise((resolve) => setTimeout(resolve, 5)); V++",
  ],
  "their callbacks": [
    "",
    "await new Promise((resolve) => setTimeout(() => resolve(V++), 1))",
    "await new Promise((resolve) => setTimeout(() => resolve(V++), 5))",
  ],
};

const ordered = programOf(ORDERED);
const twins = programOf(
  Object.fromEntries(Object.entries(ORDERED).map(([name, pair]) => [name, withoutPrimitive(pair)])),
);

test.each([
  [1, ""],
  [2, ""],
  [8, ""],
  [3, "forcemigrate=1"],
  [3, GC_STRESS],
])("each primitive orders what Go says that it orders, with %i Ps %s", async (procs, debug) => {
  expect(await ordered.onThreads(procs, debug)).toEqual({ code: 0, races: {}, stderr: "" });
});

test.each(["1/2", "2/2"])("it does so under every schedule, part %s", async (shard) => {
  expect(await ordered.explored(25, shard)).toEqual([]);
});

test.each([1, 4])("each twin without its primitive is reported, with %i Ps", async (procs) => {
  const { code, races } = await twins.onThreads(procs);
  expect([code, Object.keys(races)]).toEqual([66, Object.keys(ORDERED)]);
});

test("a primitive orders no more than Go says, also on one thread", async () => {
  expect(Object.keys((await programOf(UNORDERED).onThreads(1)).races)).toEqual(Object.keys(UNORDERED));
});
