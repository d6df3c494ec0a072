// The runtime's half of compiler/sharing/privates.ts.

import type { AnyFunction } from "../../../values/code.ts";
import { privatesOf } from "../../../values/data/object.ts";
import { type Privates, privatesReaders } from "../../../values/data/privates.ts";
import { specialize } from "../../../values/specialize.ts";

export function sharesPrivates(prototype: object, read: (instance: object) => Privates): void {
  privatesReaders.set(prototype, read);
}

/** The class of the objects through which one private member is used. A method has no `write`. */
export function privatePlace(key: string, isOwn: AnyFunction, read: AnyFunction, write?: AnyFunction): unknown {
  const [name] = key.split(" ");
  const find = (object: object): Privates | undefined => {
    const privates = privatesOf(object);
    return privates !== undefined && key in privates ? privates : undefined;
  };
  const elsewhere = (object: object): Privates => {
    const privates = Object(object) === object ? find(object) : undefined;
    if (privates !== undefined) return privates;
    throw new TypeError(`Cannot use private member ${name} of an object whose class did not declare it`);
  };
  const refuse = (): never => {
    throw new TypeError(`Private method '${name}' is not writable`);
  };
  const isHere = "(typeof this.object === 'object' && this.object !== null && isOwn(this.object))";
  const getter =
    write === undefined
      ? `${isHere} || elsewhere(this.object); return read();`
      : `return ${isHere} ? read(this.object) : elsewhere(this.object)[key];`;
  const setter =
    write === undefined
      ? "refuse();"
      : `if (${isHere}) write(this.object, value); else elsewhere(this.object)[key] = value;`;
  return specialize(
    { key, isOwn, read, write, find, elsewhere, refuse },
    `class {
      constructor(object) { this.object = object; }
      static has(object) { return isOwn(object) || find(object) !== undefined; }
      get value() { ${getter} }
      set value(value) { ${setter} }
      get bound() { const { value, object } = this; return typeof value === "function" ? (...args) => Reflect.apply(value, object, args) : value; }
    }`,
  );
}
