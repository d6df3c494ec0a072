// A program's functions. Every thread loads the same modules and gives them the same numbers, so a
// function travels as its number and the values that it captures.

import { types } from "node:util";
import { type Handle, notImportedHere } from "./handle.ts";
import { FIRST_PROGRAM_ID, tableByNumber } from "./numbering.ts";
import { Stamp } from "./stamp.ts";
import type { Any, Body, Site } from "./suspension.ts";

export type AnyFunction = (...args: Any[]) => Any;

export const NO_SLOT = -1;

/** One function in the source text. */
export class Code {
  /** Set if it is async, unless each closure has a body of its own. */
  body: Body | undefined;
  readonly sites: Site[] = [];
  /** Set if it can be rebuilt on any thread from the values that it captures. */
  make: AnyFunction | undefined;
  /** For a plain function that ends in a call: makes the form of it that a goroutine starts with. */
  makeTwin: AnyFunction | undefined;
  /** Gets the arguments when a goroutine starts with this function, and some of them are copies. */
  onCopies: ((args: unknown[]) => void) | undefined;
  /** For an async function: makes the function object that native code calls. */
  wrap: ((closure: Closure) => AnyFunction) | undefined;
  /** Set if each thread has exactly one: a module-level function or class, or a part of the runtime. */
  value: object | undefined;
  /** Which of its arguments is its caller's record, and whether compiled calls ask for that. See sched/running/caller.ts. */
  callerSlot = NO_SLOT;
  isMarked = false;

  constructor(
    readonly id: number,
    readonly name: string,
    readonly captureNames: readonly string[] = [],
    readonly arity = 0,
    /** What a traceback calls it. */
    readonly title = name,
    /** Each closure's name comes from a computed key, and is its last capture. */
    readonly isNamedByKey = false,
  ) {}
}

export const codes = tableByNumber<Code>();

export function codeOf(id: number): Code {
  return codes[id] ?? notImportedHere();
}

/** What the runtime knows about one function object. */
export class Closure {
  /** Its copy in the heap, once it has one. */
  shared: Handle<"vector"> | undefined = undefined;
  /** The last search for local values that came by here. */
  visit = 0;

  constructor(
    readonly code: Code,
    public fn: AnyFunction | undefined,
    readonly captures: readonly unknown[],
    readonly body: Body | undefined,
  ) {}
}

/** All that an awaited call needs of a function that captures nothing. Its fields never change, so V8 folds them. */
export class Direct {
  constructor(
    readonly fn: object,
    readonly body: Body,
  ) {}
}

/** Keeps a function's closure in a private field, where the program cannot see it. */
class Stamped extends Stamp {
  readonly #closure: Closure;

  constructor(fn: object, closure: Closure) {
    super(fn);
    this.#closure = closure;
  }

  static of(fn: object): Closure | undefined {
    return #closure in fn ? fn.#closure : undefined;
  }
}

export const closureOf = Stamped.of;

/** Whether the program has given a function, or its prototype, any property. */
export function hasProperties(object: object): boolean {
  for (const _ in object) return true;
  if (!Object.hasOwn(object, "prototype")) return false;
  // It may be a getter of the program's, or a proxy.
  const prototype = Object.getOwnPropertyDescriptor(object, "prototype")?.value;
  if (types.isProxy(prototype)) return true;
  for (const _ in prototype) return true;
  return false;
}

/** The body of a blocking operation of the runtime. */
export function bodyOf(operation: AnyFunction): Body {
  return (closureOf(operation) as Closure).body as Body;
}

export function attach<F extends object>(fn: F, closure: Closure): F {
  closure.fn = fn as AnyFunction;
  new Stamped(fn, closure);
  if (closure.code.isMarked) takesCaller(fn);
  return fn;
}

/** As in compiler/output.ts. The value is the function, so one that inherits or copies the mark does not count. */
export function takesCaller(fn: object): void {
  Object.defineProperty(fn, "$takesCaller", { value: fn });
}

/** Registers the one function object that `code` has on this thread. */
export function defineStatic<F extends object>(
  fn: F,
  code: Code,
  closure = new Closure(code, undefined, [], code.body),
): F {
  attach(fn, closure);
  // A constant property lets V8 see through `await channel.send(value)` to the body.
  if (code.body !== undefined) Object.defineProperty(fn, "$direct", { value: new Direct(fn, code.body) });
  code.value = fn;
  return fn;
}

let nextBuiltin = 0;

export function builtinCode(name: string, captureNames: string[] = []): Code {
  const code = new Code(nextBuiltin++, name, captureNames);
  if (code.id >= FIRST_PROGRAM_ID) throw new RangeError("the runtime has more functions than numbers");
  codes[code.id] = code;
  return code;
}

/** Makes a part of the runtime portable. With a body, awaiting it is a direct call. */
export function builtin<F extends object>(fn: F, body?: Body): F {
  const code = builtinCode((fn as AnyFunction).name);
  code.body = body;
  return defineStatic(fn, code);
}

/** The methods that a class declares itself, in an order that is the same on every thread. */
export function methodsOf(owner: { prototype: object }): AnyFunction[] {
  return [owner, owner.prototype]
    .flatMap((holder) => Reflect.ownKeys(holder).map((key) => Object.getOwnPropertyDescriptor(holder, key)?.value))
    .filter((method) => typeof method === "function" && method !== owner && closureOf(method) === undefined);
}

/** Makes a runtime class and its methods portable. `bodies` are for the methods that block. */
export function builtinClass<C extends { prototype: object }>(
  owner: C,
  bodies: Partial<Record<keyof C["prototype"], Body>> = {},
): void {
  for (const method of methodsOf(owner)) {
    builtin(method, Object.hasOwn(bodies, method.name) ? (bodies as Record<string, Body>)[method.name] : undefined);
  }
  builtin(owner);
}
