// A program module's exports are getters, which its importers call directly. Where a program has the
// namespace itself, it gets a proxy that behaves as JavaScript's does: sorted, live, and closed to changes.

import { type InspectOptions, inspect } from "node:util";

export type Namespace = Record<string, unknown>;

const REFUSING = new Proxy(Object.create(null), { set: () => false });

export function newExports(): Namespace {
  return Object.setPrototypeOf(Object.defineProperty({}, Symbol.toStringTag, { value: "Module" }), REFUSING);
}

const namespaces = new WeakMap<Namespace, Namespace>();

export function namespaceOf(exports: Namespace): Namespace {
  if (!namespaces.has(exports)) namespaces.set(exports, proxyFor(exports));
  return namespaces.get(exports) as Namespace;
}

function valuesOf(exports: Namespace): Namespace {
  const read = (name: string): unknown => {
    try {
      return exports[name];
    } catch {
      return { [inspect.custom]: () => "<uninitialized>" };
    }
  };
  return Object.fromEntries(
    Object.keys(exports)
      .sort()
      .map((name) => [name, read(name)]),
  );
}

function proxyFor(exports: Namespace): Namespace {
  // `inspect` goes past a proxy to its target.
  const target: Namespace = Object.create({
    [inspect.custom]: (depth: number, options: InspectOptions) =>
      `[Module: null prototype] ${inspect(valuesOf(exports), { ...options, depth })}`,
  });
  Object.defineProperty(target, Symbol.toStringTag, { value: "Module" });
  const isExport = (key: PropertyKey): key is string => typeof key === "string" && Object.hasOwn(exports, key);
  /** A proxy may report only those fixed properties that its target has. */
  const describe = (key: string, value: unknown): PropertyDescriptor => {
    const descriptor = { value, writable: true, enumerable: true, configurable: false };
    Object.defineProperty(target, key, descriptor);
    return descriptor;
  };
  // `export *` from a package adds names late, so the target is closed only when somebody asks.
  const close = (): object => {
    for (const [name, value] of Object.entries(valuesOf(exports))) describe(name, value);
    return Object.preventExtensions(Object.setPrototypeOf(target, null));
  };
  return new Proxy(target, {
    get: (_, key) => Reflect.get(exports, key),
    has: (_, key) => Object.hasOwn(exports, key),
    set: () => false,
    deleteProperty: (_, key) => !Object.hasOwn(exports, key),
    ownKeys: () => [...Object.keys(exports).sort(), Symbol.toStringTag],
    getOwnPropertyDescriptor: (_, key) =>
      isExport(key) ? describe(key, exports[key]) : Reflect.getOwnPropertyDescriptor(target, key),
    defineProperty(_, key, wanted) {
      if (!isExport(key)) return key === Symbol.toStringTag && Reflect.defineProperty(target, key, wanted);
      const present = describe(key, exports[key]);
      return Object.entries(wanted).every(
        ([field, value]) => field in present && Object.is(value, Reflect.get(present, field)),
      );
    },
    getPrototypeOf: () => null,
    setPrototypeOf: (_, prototype) => prototype === null,
    isExtensible: () => Object.isExtensible(close()),
    preventExtensions: () => Reflect.preventExtensions(close()),
  });
}
