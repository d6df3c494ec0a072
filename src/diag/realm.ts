// The libraries that run on a P's thread do so in a realm of their own, which has none of the changes that
// the runtime and the program make to built-ins.

import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { type Context, createContext, runInContext, Script } from "node:vm";

/** Looking a global up is slow in a realm that Node has made. */
const GLOBALS = "Array, Map, Math, Number, Object, Set, String, Symbol, WeakMap, WeakSet, undefined";

let realm: Context | undefined;

export function commonJSScript(filename: string, cachedData?: Buffer): Script {
  const source = `(({ ${GLOBALS} }) => function (exports, require, module) {${readFileSync(filename, "utf8")}\n})`;
  return new Script(source, { filename, cachedData });
}

/** Runs a CommonJS module and those that it requires, and returns its exports. */
export function requireApart(filename: string, script = commonJSScript(filename)): unknown {
  realm ??= createContext({ process, Buffer, URL, console });
  const require = createRequire(filename);
  const module = runInContext("({ exports: {} })", realm);
  const requireNext = (id: string): unknown => (isBuiltin(id) ? require(id) : requireApart(require.resolve(id)));
  script.runInContext(realm)(runInContext("globalThis", realm))(module.exports, requireNext, module);
  return module.exports;
}
