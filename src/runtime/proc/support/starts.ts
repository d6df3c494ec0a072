// What compiled code calls so that an arrow or a bound method can be a goroutine's first function.

import { callAwaited, TailCall } from "../../../sched/running/spawn.ts";
import { type AnyFunction, attach, builtinCode, Closure, type Code, closureOf } from "../../../values/code.ts";
import type { Body } from "../../../values/suspension.ts";

export function tailCall(fn: unknown, self: unknown, text: string, caller?: object): TailCall {
  return new TailCall(fn, self, text, caller);
}

export function tailMethod(
  self: Record<PropertyKey, unknown>,
  key: PropertyKey,
  text: string,
  caller?: object,
): TailCall {
  return new TailCall(self[key], self, text, caller);
}

export function defineTwin(code: Code, make: AnyFunction): void {
  code.makeTwin = make;
}

const { bind } = Function.prototype;
const MAX_BOUND_ARGUMENTS = 6;

/** The captures of a bound function are its target, `this`, and the arguments. */
const callBound: Body = (depth, { captures }: Closure, _self, ...args) =>
  callAwaited(captures[0] as AnyFunction, depth, [...captures.slice(2), ...args], captures[1]);

/** By the number of bound arguments. */
const BOUND_CODES = Array.from({ length: MAX_BOUND_ARGUMENTS + 1 }, (_, count) => {
  const names = ["the function", "this", ...Array.from({ length: count }, (_, i) => `argument ${i + 1}`)];
  const code = builtinCode("bound", names);
  code.body = callBound;
  code.make = (target, ...bound) => noteBound(Reflect.apply(bind, target, bound), target, bound);
  return code;
});

function noteBound(fn: AnyFunction, target: AnyFunction, bound: unknown[]): AnyFunction {
  const captures = [target, bound[0], ...bound.slice(1)];
  const body = closureOf(target)?.body === undefined ? undefined : callBound;
  return attach(fn, new Closure(BOUND_CODES[captures.length - 2], fn, captures, body));
}

/** A bound function is as portable as its parts. Returns false if `result` is none that the runtime can make again. */
export function adoptBound(result: unknown, method: unknown, target: unknown, bound: unknown[]): boolean {
  if (method !== bind || bound.length > 1 + MAX_BOUND_ARGUMENTS || closureOf(target as object) === undefined)
    return false;
  noteBound(result as AnyFunction, target as AnyFunction, bound);
  return true;
}
