// The function objects of compiled code.

import { inspect, types } from "node:util";
import { promised } from "../../../sched/running/native.ts";
import {
  type AnyFunction,
  attach,
  Closure,
  type Code,
  closureOf,
  codes,
  defineStatic,
  methodsOf,
} from "../../../values/code.ts";
import { nameErrorClass } from "../../../values/copy/error-classes.ts";
import { FIRST_PROGRAM_ID } from "../../../values/numbering.ts";
import { specialize } from "../../../values/specialize.ts";
import type { Body } from "../../../values/suspension.ts";
import { rename } from "./language.ts";

export function stamp(fn: AnyFunction, code: Code, captures: unknown[]): AnyFunction {
  return attach(fn, new Closure(code, fn, captures, undefined));
}

export function stampNamed(fn: AnyFunction, code: Code, captures: unknown[]): AnyFunction {
  return withKeyAsName(stamp(fn, code, captures), captures);
}

/** The last capture is undefined until `nameByKeys` comes by, and from then on goes with the closure to other threads. */
function withKeyAsName(fn: AnyFunction, captures: readonly unknown[]): AnyFunction {
  const name = captures[captures.length - 1];
  if (name !== undefined) rename(fn, name as string);
  return fn;
}

const classesAwaitingName = new WeakSet<object>();

export function awaitingName<C extends object>(anonymous: C): C {
  // A static member may be called `name`.
  if (Object.getOwnPropertyDescriptor(anonymous, "name")?.value === "") classesAwaitingName.add(anonymous);
  return anonymous;
}

/** Names the functions and classes that an object has just been given under computed keys. */
export function nameByKeys<O extends object>(owner: O): O {
  for (const key of Reflect.ownKeys(owner)) {
    const value = Object.getOwnPropertyDescriptor(owner, key)?.value;
    if (typeof value !== "function") continue;
    const closure = closureOf(value);
    const captures = closure?.code.isNamedByKey ? (closure.captures as unknown[]) : undefined;
    if (captures === undefined ? !classesAwaitingName.delete(value) : captures[captures.length - 1] !== undefined)
      continue;
    const name = typeof key === "string" ? key : key.description === undefined ? "" : `[${key.description}]`;
    if (captures !== undefined) captures[captures.length - 1] = name;
    rename(value, name);
  }
  return owner;
}

export function defineFactory(code: Code, make: AnyFunction): AnyFunction {
  code.make = make;
  return make;
}

export function titled(code: Code, body: Body): Body {
  rename(body, code.title);
  return body;
}

/** Returns the form that calls go to. */
export function defineBody(code: Code, body: Body, entry = body): Body {
  titled(code, body);
  code.body = titled(code, entry);
  code.make = (...captures) => asyncClosure(code, captures);
  for (const site of code.sites) site.body = body;
  return entry;
}

function wrapperFor(closure: Closure): AnyFunction {
  const { code } = closure;
  if (code.wrap === undefined) {
    const key = JSON.stringify(code.name);
    let params = "";
    for (let i = 0; i < code.arity; i++) params += `p${i}, `;
    code.wrap = specialize(
      { promised },
      `(closure) => ({ ${key}(${params}) { return promised(closure.body, this, arguments, closure); } })[${key}]`,
    );
  }
  return (code.wrap as (closure: Closure) => AnyFunction)(closure);
}

/** For a function that goes straight to `go`. Changing a prototype would cost more than all the rest. */
export function startedClosure(code: Code, captures: unknown[], body = code.body): AnyFunction {
  const closure = new Closure(code, undefined, captures, body);
  return attach(wrapperFor(closure), closure);
}

const ASYNC_FUNCTION = Object.getPrototypeOf(async () => {});

export function asyncClosure(code: Code, captures: unknown[], body = code.body): AnyFunction {
  const fn = Object.setPrototypeOf(startedClosure(code, captures, body), ASYNC_FUNCTION);
  return code.isNamedByKey ? withKeyAsName(fn, captures) : fn;
}

export function staticAsync(code: Code): AnyFunction {
  const closure = new Closure(code, undefined, [], code.body);
  const { wrapper } = {
    wrapper(this: unknown, ...args: unknown[]) {
      return promised(closure.body as Body, this, args, closure);
    },
  };
  Object.defineProperties(wrapper, { name: { value: code.name }, length: { value: code.arity } });
  return defineStatic(Object.setPrototypeOf(wrapper, ASYNC_FUNCTION), code, closure);
}

/** For a module-level class. The `count` numbers after its own are for its methods. */
export function defineClass(owner: { prototype: object }, code: Code, count: number): void {
  defineStatic(owner, code);
  for (const [i, method] of methodsOf(owner).slice(0, count).entries()) defineStatic(method, codes[code.id + 1 + i]);
  nameErrorClass(owner, `program#${code.id}`);
}

/** A real async function around a compiled one would add a turn of the microtask queue, so Node is told instead. */
export function teachNodeAsyncFunctions(): void {
  const isCompiled = (value: unknown): boolean =>
    typeof value === "function" &&
    closureOf(value)?.body !== undefined &&
    (closureOf(value) as Closure).code.id >= FIRST_PROGRAM_ID &&
    Object.getPrototypeOf(value) === ASYNC_FUNCTION;
  const isNative = types.isAsyncFunction;
  types.isAsyncFunction = function isAsyncFunction(value: unknown) {
    return isNative(value) || isCompiled(value);
  };
  Object.defineProperty(ASYNC_FUNCTION, inspect.custom, {
    configurable: true,
    writable: true,
    value(this: AnyFunction) {
      if (!isCompiled(this)) return this;
      const shown = Object.assign(async () => {}, this);
      rename(shown, this.name);
      return shown;
    },
  });
}
