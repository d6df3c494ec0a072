// Small parts of JavaScript's semantics that compiled code needs spelled out.

import { uninitialized } from "../../../values/cell.ts";
import { describeValue } from "../../../values/copy/format.ts";
import { alias } from "../../../values/identity.ts";

export const { apply } = Reflect;

/** Each kind of operand has its own comparison, and so its own type feedback. */
export function same(a: unknown, b: unknown): boolean {
  if (typeof a === "number") return a === b;
  if (typeof a === "string") return a === b;
  return a === b || alias(a, b);
}

export function looselySame(a: unknown, b: unknown): boolean {
  // biome-ignore lint/suspicious/noDoubleEquals: it implements that operator
  return a == b || alias(a, b);
}

export function toKey(value: unknown): PropertyKey {
  return Object(value) === value ? Reflect.ownKeys({ [value as string]: 0 })[0] : (value as PropertyKey);
}

export function restOf(object: object, taken: PropertyKey[]): object {
  const source = Object(object);
  const skipped = taken.map((key) => (typeof key === "symbol" ? key : String(key)));
  const keys = Reflect.ownKeys(source).filter(
    (key) => !skipped.includes(key) && Object.prototype.propertyIsEnumerable.call(source, key),
  );
  return Object.fromEntries(keys.map((key) => [key, source[key]]));
}

export function templateOf(strings: TemplateStringsArray): TemplateStringsArray {
  return strings;
}

export function argumentsOf(): IArguments {
  // biome-ignore lint/complexity/noArguments: it makes one
  return arguments;
}

/** A class keeps a static method that is called `name`. */
export function rename(target: object, name: string): void {
  if (typeof Object.getOwnPropertyDescriptor(target, "name")?.value === "string")
    Object.defineProperty(target, "name", { value: name });
}

interface Place {
  value: unknown;
}

export function readOnly(value: unknown): Place {
  return {
    get value() {
      return value;
    },
    set value(_) {
      throw new TypeError("Assignment to constant variable.");
    },
  };
}

export function tooEarly(name: string): Place {
  const refuse = (): never => {
    throw uninitialized(name);
  };
  return Object.defineProperty({} as Place, "value", { get: refuse, set: refuse });
}

/** `this` in a constructor that may not have called `super` yet. */
export function checkThis(self: unknown): unknown {
  if (self !== undefined) return self;
  throw new ReferenceError(
    "Must call super constructor in derived class before accessing 'this' or returning from derived constructor",
  );
}

export function deleteSuper(): never {
  throw new ReferenceError("Unsupported reference to 'super'");
}

/** The results of this and `superProperty` have `self` as a property, where the collector finds it. */
export function boundTo(method: () => unknown, self: unknown): unknown {
  return Object.assign((...args: unknown[]) => apply(method, self, args), { self });
}

export function superProperty(home: object, key: PropertyKey, self: unknown): Place & { self: unknown } {
  const parent = Object.getPrototypeOf(home);
  return {
    self,
    get value() {
      return Reflect.get(parent, key, self);
    },
    set value(value) {
      if (!Reflect.set(parent, key, value, self))
        throw new TypeError(`Cannot assign to read only property '${String(key)}'`);
    },
  };
}

/** Replaces the placeholder that returns `mark`. If a later member has the same key, there is none. */
export function defineMethod(holder: object, mark: string, method: object): void {
  for (const key of Reflect.ownKeys(holder)) {
    const placeholder = Object.getOwnPropertyDescriptor(holder, key)?.value;
    if (
      typeof placeholder !== "function" ||
      Object.hasOwn(placeholder, "prototype") ||
      !Function.prototype.toString.call(placeholder).includes(`"${mark}"`)
    )
      continue;
    if (placeholder.name !== (method as () => void).name) rename(method, placeholder.name);
    Object.defineProperty(holder, key, { value: method });
  }
}

export function disposerOf(resource: unknown, isAsync: boolean): unknown {
  if (resource === null || resource === undefined) return undefined;
  const disposable = resource as Partial<Disposable & AsyncDisposable>;
  const dispose = (isAsync ? disposable[Symbol.asyncDispose] : undefined) ?? disposable[Symbol.dispose];
  if (typeof dispose !== "function" && resource instanceof Promise)
    throw new TypeError("using: a Promise cannot be disposed of: await it, as in `using _ = await mutex.hold()`");
  if (typeof dispose !== "function")
    throw new TypeError(
      `using: ${describeValue(resource)} has no Symbol.${isAsync ? "asyncDispose" : "dispose"} method`,
    );
  return dispose;
}

export function suppressed(error: unknown, earlier: unknown): Error {
  const message = "An error was suppressed during disposal";
  if (typeof SuppressedError === "function") return new SuppressedError(error, earlier, message);
  return Object.assign(new Error(message), { name: "SuppressedError", error, suppressed: earlier });
}

/** A key that no object has, and a value that no program has. */
export const ABSENT = Symbol("absent");

export function itemAt(items: ArrayLike<unknown>, index: number): unknown {
  return index < items.length ? items[index] : undefined;
}

export function itemsFrom(items: ArrayLike<unknown>, start: number): unknown[] {
  const rest: unknown[] = [];
  for (let i = start; i < items.length; i++) rest.push(items[i]);
  return rest;
}

export function callMethod(method: unknown, self: unknown, args: unknown[], text: string): unknown {
  if (typeof method !== "function") throw new TypeError(`${text} is not a function`);
  return apply(method, self, args);
}

/** `export let` in a TypeScript namespace. */
export function exportVariable(
  namespace: object,
  name: string,
  get: () => unknown,
  set: (value: unknown) => void,
): void {
  Object.defineProperty(namespace, name, { get, set, enumerable: true, configurable: true });
}
