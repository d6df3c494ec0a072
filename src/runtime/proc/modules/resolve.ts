// What an import names, and whether that is a program module, which gort compiles, or is left to Node.
//
// An alias of tsconfig.json that leads to TypeScript comes first, as it does for the type checker. Then comes Node's own
// way, and last any other alias: it may stand for a built file that Node loads under the package's name.

import { isBuiltin } from "node:module";
import { fileURLToPath } from "node:url";
import { isLeftToNode, isPath, isProgramPath } from "../../../compiler/output.ts";
import { findFile } from "../../common/find-file.ts";
import { resolutionSettings } from "../../common/node-flags.ts";
import { candidatesFor, isFile } from "../../common/source.ts";
import { aliasesOf } from "./aliases.ts";
import { noteInput } from "./inputs.ts";
import { asksToBeCompiled, isInstalled, nearestManifest, packageOf } from "./manifests.ts";
import { importNative } from "./native-import.ts";

export interface Resolved {
  /** Or the specifier of a built-in module. */
  url: string;
  isProgram: boolean;
}

const OWN = /^gort(\/(debug|policy))?$/;
const TYPESCRIPT = /(?<!\.d)\.m?ts$/i;

let resolveAsNode: (specifier: string, parent: string) => string;

export function needsResolver(specifier: string): boolean {
  return !isProgramPath(specifier) && !isBuiltin(specifier) && !OWN.test(specifier);
}

export async function loadResolver(): Promise<void> {
  if (resolveAsNode !== undefined) return;
  const { moduleResolve } = (await importNative("import-meta-resolve")) as typeof import("import-meta-resolve");
  const { conditions, preservesSymlinks } = resolutionSettings();
  resolveAsNode = (specifier, parent) => {
    try {
      return moduleResolve(specifier, new URL(parent), conditions, preservesSymlinks).href;
    } catch (error) {
      // As in Node, a file need not exist to be resolved.
      const { url } = error as { url?: string };
      if (url === undefined) throw error;
      return url;
    }
  };
}

/** Returns a URL. */
function findSource(path: string): string | undefined {
  const found = findFile(path);
  if (found === undefined && !isInstalled(path)) candidatesFor(path).forEach(noteInput);
  return found;
}

/** For a module that is among the program's own files, or in a package that asks to be compiled. */
function asOwnFile(url: string): Resolved {
  const file = fileURLToPath(url);
  const isModule = /\.mjs$/i.test(file) || (/\.js$/i.test(file) && nearestManifest(file)?.type === "module");
  return { url, isProgram: isModule || TYPESCRIPT.test(file) };
}

function inPackage(specifier: string, parent: string): Resolved {
  const url = resolveAsNode(specifier, parent);
  if (!url.startsWith("file:") || isPath(specifier)) return { url, isProgram: false };
  const file = fileURLToPath(url);
  const isOwn = specifier.startsWith("#") && packageOf(file)?.file === packageOf(fileURLToPath(parent))?.file;
  const source = isFile(file) && (!isOwn || isInstalled(file)) ? url : (findSource(file) ?? url);
  if (TYPESCRIPT.test(source)) return { url: source, isProgram: true };
  if (isOwn) return asOwnFile(source);
  const manifest = packageOf(file);
  if (!asksToBeCompiled(manifest) || /\.(json|node|wasm)$/.test(file)) return { url, isProgram: false };
  if (isFile(file) && !asOwnFile(url).isProgram)
    throw new Error(
      `'${specifier}' asks to be compiled, but ${file} is CommonJS. ${manifest?.file} needs "type": "module", or an export that is an ES module.`,
    );
  return { url, isProgram: isFile(file) };
}

function attempt<T>(action: () => T): T | Error {
  try {
    return action();
  } catch (error) {
    return error as Error;
  }
}

function byName(specifier: string, parent: string): Resolved {
  // A tsconfig.json that cannot be read matters only to an import that Node cannot resolve.
  const aliases = attempt(() => aliasesOf(specifier, fileURLToPath(parent)));
  const found = Array.isArray(aliases) ? aliases.map(findSource).filter((url) => url !== undefined) : [];
  const alias = found.find((url) => !/\.d\.[cm]?ts$/i.test(url));
  if (alias !== undefined && TYPESCRIPT.test(alias)) return { url: alias, isProgram: true };
  const own = attempt(() => inPackage(specifier, parent));
  if (!(own instanceof Error)) return own;
  if (alias !== undefined) return { url: alias, isProgram: !isLeftToNode(alias) && !isInstalled(fileURLToPath(alias)) };
  nearestManifest(fileURLToPath(parent)); // If that cannot be read, its error is the one to give.
  if (aliases instanceof Error)
    own.message = `${withoutImporter(own.message)}, and no alias can be tried: ${aliases.message}`;
  throw own;
}

export function withoutImporter(message: string): string {
  return message.replace(/ imported from .*/s, "");
}

/** If the specifier `needsResolver`, that must have been loaded. */
export function resolve(specifier: string, parent: string): Resolved {
  if (isProgramPath(specifier)) {
    const given = new URL(specifier, parent);
    const url = findSource(fileURLToPath(given));
    // As in Node, each query and fragment has an instance of its own.
    if (url !== undefined) return { url: url + given.search + given.hash, isProgram: true };
    const message = `Cannot find module '${specifier}' imported from ${fileURLToPath(parent)}`;
    throw Object.assign(new Error(message), { code: "ERR_MODULE_NOT_FOUND" });
  }
  if (!needsResolver(specifier)) return { url: specifier, isProgram: false };
  const isNamed = !isPath(specifier) && !/^(data|https?):|^gort\//.test(specifier);
  const resolved = isNamed ? byName(specifier, parent) : inPackage(specifier, parent);
  if (resolved.url.startsWith("file:")) noteInput(fileURLToPath(resolved.url));
  return resolved;
}

export async function resolveAsync(specifier: string, parent: string): Promise<Resolved> {
  if (needsResolver(specifier)) await loadResolver();
  return resolve(specifier, parent);
}
