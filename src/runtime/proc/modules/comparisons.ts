// Node's deep comparisons tell a Map or a Set by its internal slots, which a shared one lacks. They would
// find any two of those equal. So where shared data is involved, they get plain copies.

import { createRequire, syncBuiltinESMExports } from "node:module";
import { types } from "node:util";
import { traceLocal } from "../../../gc/marking/local-trace.ts";
import { isDataType } from "../../../heap/types.ts";
import type { AnyFunction } from "../../../values/code.ts";
import { withPlainData } from "../../../values/data/snapshot.ts";
import { hasSharedData, isSharedData } from "../../../values/data/view.ts";
import { refresh } from "../../../values/handle.ts";

const COMPARISONS = /^(not)?(partial)?deep(Strict)?Equal$|^isDeepStrictEqual$/i;
const taught = new WeakSet<object>();

function holdsSharedData(values: unknown[]): boolean {
  let found = false;
  if (hasSharedData()) traceLocal(values, (handle) => (found ||= refresh(handle) && isDataType(handle.$address)));
  return found;
}

function teach(owner: Record<string, AnyFunction>): void {
  for (const name of Object.keys(owner).filter((key) => COMPARISONS.test(key))) {
    const native = owner[name];
    const { [name]: compare } = {
      [name](this: unknown, ...args: unknown[]): unknown {
        const compared = args.slice(0, 2);
        return Reflect.apply(
          native,
          this,
          holdsSharedData(compared) ? [...withPlainData(compared), ...args.slice(2)] : args,
        );
      },
    };
    owner[name] = Object.defineProperty(compare, "length", { value: native.length });
  }
}

/** Called before `url` may be imported. */
export function teachComparisons(url: string): void {
  const [, name] = /^(?:node:)?(assert|util)(\/strict)?$/.exec(url) ?? [];
  const exported = name === undefined ? undefined : createRequire(import.meta.url)(`node:${name}`);
  if (exported === undefined || taught.has(exported)) return;
  taught.add(exported);
  teach(exported);
  if (name === "assert") teach(exported.strict);
  syncBuiltinESMExports();
}

/** Packages ask these before they read a collection. Lodash would otherwise clone a shared Map as an empty one. */
export function teachNodeSharedCollections(): void {
  const { isMap, isSet, isWeakSet } = types;
  Object.assign(types, {
    isMap: (value: unknown) => isMap(value) || (isSharedData(value) && value instanceof Map),
    isSet: (value: unknown) => isSet(value) || (isSharedData(value) && value instanceof Set),
    isWeakSet: (value: unknown) => isWeakSet(value) && !isSharedData(value),
  });
}
