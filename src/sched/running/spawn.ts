// Starting goroutines. The first frame names a function and holds its arguments. A closure goes
// into it as its number and its captured values, so starting one allocates nothing else.

import { storeWord } from "../../heap/barrier.ts";
import { intOf, intWord, UNDEFINED } from "../../heap/word.ts";
import { debug } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { item, NONE, type None, type Word } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { type AnyFunction, builtin, Closure, type Code, closureOf, codeOf, NO_SLOT } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { encode, isCopy, receive } from "../../values/encoding.ts";
import { encodePortable, findObstacle } from "../../values/portability.ts";
import { repeated } from "../../values/specialize.ts";
import type { Body } from "../../values/suspension.ts";
import { ENTER, runtimeSite, type Step, save } from "../../values/suspension.ts";
import type { G } from "../layout.ts";
import { enqueue } from "../queues/run-queue.ts";
import { thread } from "../state.ts";
import { callerAt, callerSlotOf, SCHEDULER, withCaller } from "./caller.ts";
import { base, EAGER } from "./depth.ts";
import {
  ENCODED,
  type Encoder,
  FrameCodes,
  frameWords,
  MAX_FRAME_WORDS,
  newEncoder,
  newResumer,
  type Resumer,
  sentWord,
  simpleWord,
} from "./frame-code.ts";
import { newGoroutine, nextId } from "./goroutine.ts";
import { isTopLevel } from "./loading.ts";
import { adopt } from "./native.ts";
import { atSafepoint } from "./safepoint.ts";
import { frameValues, pushFrame, pushLocalFrame, pushValues, pushWords, updatePin } from "./stack.ts";

/** In place of `this`, it says that a frame starts a goroutine with copies, and is no call that a safepoint has put off. */
const WITH_COPIES = builtin(function withCopies() {});

/** The call that a goroutine's first function ends in. */
export class TailCall {
  args: unknown[] | undefined = undefined;

  constructor(
    readonly fn: unknown,
    readonly self: unknown,
    private readonly text: string,
    private readonly caller: object | undefined,
  ) {}

  /** Makes the call, unless it is to an async function. */
  with(...args: unknown[]): unknown {
    if (typeof this.fn !== "function") throw new TypeError(`${this.text} is not a function`);
    const fn = this.fn as AnyFunction;
    const { caller } = this;
    if (closureOf(fn)?.body === undefined)
      return Reflect.apply(fn, this.self, caller === undefined ? args : withCaller(args, callerSlotOf(fn), caller));
    this.args = args;
    handedBack = this;
    return this;
  }
}
let handedBack: TailCall | undefined;

/** What becomes of the result of a plain function. */
function finish(result: unknown, depth: number): Step<unknown> {
  const call = handedBack;
  handedBack = undefined;
  if (call === undefined || result !== call) return adopt(result);
  return callAwaited(call.fn as AnyFunction, depth, call.args as unknown[], call.self);
}

/** The values are the function's number, `this`, its captures and its arguments. */
function enter(values: unknown[]): Step<unknown> {
  const code = codeOf(values[0] as number);
  const firstArgument = 2 + code.captureNames.length;
  if (values[1] === WITH_COPIES) {
    values[1] = undefined;
    code.onCopies?.(values.slice(firstArgument));
  }
  if (code.body === undefined) {
    const make = code.makeTwin ?? code.make;
    const fn = (make === undefined ? code.value : make(...values.slice(2, firstArgument))) as AnyFunction;
    return finish(fn(...withCaller(values.slice(firstArgument), code.callerSlot, SCHEDULER)), base.depth);
  }
  const closure =
    firstArgument === 2 ? undefined : new Closure(code, undefined, capturesOf(values, firstArgument), code.body);
  return callBody(code.body, closure, values, firstArgument);
}
runtimeSite("", enter, ENTER);

/** By the number of a function. */
const startCodes = new FrameCodes();

export function enterFromWords(count: number): unknown {
  const code = codeOf(intOf(frameWords[0]));
  const start = startCodes.at(code.id);
  if (frameWords[1] === UNDEFINED && code.body !== undefined && start.isDue(count)) {
    start.resume ??= starterFor(code, count);
    return start.resume(undefined);
  }
  return enter(frameValues(count));
}

function starterFor(code: Code, count: number): Resumer {
  const firstArgument = 2 + code.captureNames.length;
  const values = (from: number, to: number): string => repeated(to - from, (i) => `v${from + i}`, ", ");
  const closure =
    firstArgument === 2 ? "undefined" : `new Closure(code, undefined, [${values(2, firstArgument)}], body)`;
  const call = `body(base.depth, ${closure}, undefined, ${values(firstArgument, count)})`;
  return newResumer(count, { Closure, code, body: code.body, base }, `return ${call};`);
}

/** A literal is made in place, where `slice` is a call. */
function capturesOf(values: unknown[], end: number): unknown[] {
  if (end === 3) return [values[2]];
  if (end === 4) return [values[2], values[3]];
  return end === 5 ? [values[2], values[3], values[4]] : values.slice(2, end);
}

/** The runtime's sites whose first value is a function that the goroutine was started to call. */
export const functionSites = new Set<number>();

export function functionSite<V extends unknown[]>(resume: (values: V) => unknown): number {
  const site = runtimeSite("", resume);
  functionSites.add(site);
  return site;
}

/** The values are a function or a closure that cannot leave this thread, `this`, and the arguments. */
export const ENTER_LOCAL: number = functionSite((values: unknown[]) => {
  const [callee] = values;
  if (callee instanceof Closure) return callBody(callee.body as Body, callee, values, 2);
  const isTimed = thread.hasPackagePile && closureOf(callee as AnyFunction) === undefined;
  if (isTimed) upcalls.supervisor.beginStretch();
  try {
    return callWithCopies(callee as AnyFunction, values.slice(2), true);
  } finally {
    if (isTimed) upcalls.supervisor.endStretch(true);
  }
});

/** Calls a goroutine's function from the bottom of the native stack. `hasCopies` says that some argument may be one. */
export function callWithCopies(fn: AnyFunction, args: unknown[], hasCopies: boolean): Step<unknown> {
  if (hasCopies) closureOf(fn)?.code.onCopies?.(args);
  return callAwaited(fn, base.depth, args);
}

function callBody(body: Body, closure: Closure | undefined, values: unknown[], first: number): Step<unknown> {
  switch (values.length - first) {
    case 0:
      return body(base.depth, closure, values[1]);
    case 1:
      return body(base.depth, closure, values[1], values[first]);
    case 2:
      return body(base.depth, closure, values[1], values[first], values[first + 1]);
    default:
      return body(base.depth, closure, values[1], ...values.slice(first));
  }
}

/** `return await fn(...args)`, for the runtime's own use. */
export function callAwaited(fn: AnyFunction, depth: number, args: unknown[], self?: unknown): Step<unknown> {
  const [closure, slot, caller] = [closureOf(fn), callerSlotOf(fn), callerAt(depth)];
  if (slot !== NO_SLOT && caller === undefined && depth < EAGER && self === undefined) {
    // The runtime's frames make no records, so they leave the native stack first.
    atSafepoint();
    return save(ENTER_LOCAL, [fn, undefined, ...args]);
  }
  if (closure?.body !== undefined) return closure.body(depth, closure, self, ...args);
  const given = withCaller(args, slot, caller);
  return finish(Reflect.apply(closure?.code.makeTwin?.(...closure.captures) ?? fn, self, given), depth);
}

/** A frame to go under a goroutine's first, and get its result. */
export interface Ending {
  site: number;
  values: unknown[];
}

const ARGUMENT_NAMES = Array.from({ length: 8 }, (_, i) => `argument ${i + 1}`);

function encodeArguments(args: unknown[]): Word[] {
  return args.map((arg, i) => encode(arg, ARGUMENT_NAMES[i] ?? `argument ${i + 1}`));
}

function isPortable(captures: readonly unknown[]): boolean {
  for (let i = 0; i < captures.length; i++) if (findObstacle(captures[i], "onPurpose") !== undefined) return false;
  return true;
}

function begin(id: number, createdAt: number, ending: Ending | undefined): G {
  const g = newGoroutine(id, createdAt);
  if (RACE) race.starting(g);
  if (debug.tracebackancestors !== 0) upcalls.watcher.created(g);
  if (ending !== undefined) pushValues(g, ending.site, ending.values);
  return g;
}

function startEncoderFor(captures: readonly unknown[], args: unknown[]): Encoder {
  const steps = [
    ...captures.map((capture, i) => simpleWord(2 + i, `first[${i}]`, capture)),
    ...args.map((_, i) => sentWord(2 + captures.length + i, `second[${i}]`, `argument ${i + 1}`)),
  ];
  return newEncoder(steps, 2);
}

function hasCopies(from: number, to: number): boolean {
  for (let i = from; i < to; i++) if (isCopy(frameWords[i] as Word)) return true;
  return false;
}

/** The frame of an ending passes through `frameWords` too. */
const firstFrame = new Int32Array(MAX_FRAME_WORDS);

function beginWithWords(id: number, createdAt: number, count: number, ending: Ending | undefined): G {
  if (ending !== undefined) for (let i = 0; i < count; i++) firstFrame[i] = frameWords[i];
  const g = begin(id, createdAt, ending);
  if (ending !== undefined) for (let i = 0; i < count; i++) frameWords[i] = firstFrame[i];
  pushWords(g, ENTER, count);
  return g;
}

/** A goroutine that will call the function that `code` makes from `captures`, or NONE if they are not portable. */
function prepareCode(
  id: number,
  createdAt: number,
  code: Code,
  captures: readonly unknown[],
  args: unknown[],
  ending?: Ending,
): G | None {
  const count = 2 + captures.length + args.length;
  const start = startCodes.at(code.id);
  if (start.isDue(count)) start.encode ??= startEncoderFor(captures, args);
  if (start.count === count && start.encode?.(captures, args) === ENCODED) {
    frameWords[0] = intWord(code.id);
    frameWords[1] =
      code.onCopies !== undefined && hasCopies(2 + captures.length, count) ? encodePortable(WITH_COPIES) : UNDEFINED;
    return beginWithWords(id, createdAt, count, ending);
  }
  if (!isPortable(captures)) return NONE;
  const words = encodeArguments(args); // This may throw, so it comes before the goroutine exists.
  const g = begin(id, createdAt, ending);
  const first = pushFrame(g, ENTER, 2 + captures.length + words.length);
  storeWord(first, intWord(code.id));
  storeWord(
    item(first, 1),
    code.onCopies !== undefined && words.some(isCopy) ? encodePortable(WITH_COPIES) : UNDEFINED,
  );
  for (let i = 0; i < captures.length; i++) storeWord(item(first, 2 + i), encodePortable(captures[i]));
  for (let i = 0; i < words.length; i++) storeWord(item(first, 2 + captures.length + i), words[i]);
  return g;
}

/** A runnable goroutine that will call `fn(...args)`. It is in no queue yet. */
export function prepare(id: number, createdAt: number, fn: AnyFunction, args: unknown[], ending?: Ending): G {
  if (typeof fn !== "function")
    throw new TypeError(`go of ${describeValue(fn)}: pass the function itself and then its arguments, as in go(f, x)`);
  const closure = closureOf(fn);
  if (closure !== undefined && (closure.code.value ?? closure.code.make) !== undefined) {
    const g = prepareCode(id, createdAt, closure.code, closure.captures, args, ending);
    if (g !== NONE) return g;
  }
  return prepareLocal(id, createdAt, fn, args, ending);
}

function prepareLocal(id: number, createdAt: number, fn: AnyFunction, args: unknown[], ending?: Ending): G {
  const copies = encodeArguments(args).map((word, i) => (isCopy(word) ? receive(word) : args[i]));
  const g = begin(id, createdAt, ending);
  noteIfUncompiled(g, createdAt, fn);
  pushLocalFrame(g, ENTER_LOCAL, [fn, undefined, ...copies]);
  updatePin(g);
  return g;
}

/** Only compiled code gives a start its site. */
function noteIfUncompiled(g: G, createdAt: number, fn: AnyFunction): void {
  if (createdAt === 0 && closureOf(fn) === undefined) upcalls.supervisor.uncompiledStart(g, fn);
}

export function checkMayStart(): void {
  if (!isTopLevel()) return;
  throw new Error(
    "a goroutine cannot be started at the top level of a module, which runs on every thread: start it in main",
  );
}

/** For a goroutine of the program's. */
export function prepareGo(site: number, fn: AnyFunction, args: unknown[], ending?: Ending): G {
  checkMayStart();
  return prepare(nextId(), site, fn, args, ending);
}

/** The same for one that begins at one of the `functionSites`. */
export function prepareFrame(site: number, first: Ending, ending: Ending): G {
  checkMayStart();
  const g = begin(nextId(), site, ending);
  noteIfUncompiled(g, site, first.values[0] as AnyFunction);
  pushValues(g, first.site, first.values);
  updatePin(g);
  return g;
}

export function goAt(site: number, fn: AnyFunction, args: unknown[], ending?: Ending): void {
  enqueue(prepareGo(site, fn, args, ending), true);
}

let startSite = 0;

/** Compiled code passes the last argument through this, where a call may be one that starts goroutines. */
export function startingAt<T>(site: number, argument: T): T {
  startSite = site;
  return argument;
}

export function takeStartSite(): number {
  const site = startSite;
  startSite = 0;
  return site;
}

/** For `go(async () => {})`. The function itself is made only if the goroutine must stay on this thread. */
export function goClosureAt(site: number, code: Code, captures: unknown[], args: unknown[], ending?: Ending): void {
  checkMayStart();
  const id = nextId();
  const g = prepareCode(id, site, code, captures, args, ending);
  enqueue(g !== NONE ? g : prepareLocal(id, site, (code.make as AnyFunction)(...captures), args, ending), true);
}

/** Starts `fn(...args)` as a goroutine. An error that escapes it is a panic and ends the runtime. */
export function go<A extends unknown[]>(fn: (...args: A) => unknown, ...args: A): void {
  goAt(0, fn, args);
}
