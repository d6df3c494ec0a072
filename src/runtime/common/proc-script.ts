// The Ps' bundle is a script and no module, because only a script can come with V8's bytecode, which spares each
// thread from parsing it. The host reads both once. If there was no bytecode, the first P saves its own when the
// program has loaded, since V8 makes a function's only at its first call.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { Script } from "node:vm";
import { readCached, writeCached } from "./disk-cache.ts";

export interface ProcScript {
  url: string;
  /** In ASCII. */
  source: Uint8Array<SharedArrayBuffer>;
  bytecode: Uint8Array<SharedArrayBuffer> | undefined;
}

/** What the bundle has in place of `import.meta`. */
export interface ScriptMeta extends ImportMeta {
  require(id: string): unknown;
  import(url: string, options: ImportCallOptions): Promise<unknown>;
  saveBytecode(): void;
}

const keyOf = (url: string): string => `${url}\0${process.version}\0${process.arch}`;

function sharedCopy(bytes: Uint8Array): Uint8Array<SharedArrayBuffer> {
  const copy = new Uint8Array(new SharedArrayBuffer(bytes.length));
  copy.set(bytes);
  return copy;
}

export function readProcScript(file: string): ProcScript {
  const url = pathToFileURL(file).href;
  const source = readFileSync(file);
  const bytecode = readCached(keyOf(url), source.toString("latin1"));
  return { url, source: sharedCopy(source), bytecode: bytecode && sharedCopy(bytecode) };
}

export function runProcScript({ url, source, bytecode }: ProcScript): void {
  const text = Buffer.from(source.buffer).toString("latin1");
  const script = new Script(text, { filename: url, cachedData: bytecode });
  script.runInThisContext()({
    url,
    require: createRequire(url),
    import: (specifier, options) => import(specifier, options),
    saveBytecode() {
      if (bytecode === undefined || script.cachedDataRejected) writeCached(keyOf(url), text, script.createCachedData());
    },
  } satisfies Partial<ScriptMeta>);
}
