// What the package.json files around a module say about it.

import { readFileSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { CompileError } from "../../../compiler/output.ts";
import { isFile } from "../../common/source.ts";
import { noteInput } from "./inputs.ts";

export interface Manifest {
  file: string;
  name?: string;
  type?: string;
  gort?: { compile?: unknown };
}

export function isInstalled(file: string): boolean {
  return file.split(sep).includes("node_modules");
}

/** From the file's own folder outwards, as far as its package can reach. */
export function* foldersAround(file: string): Generator<string> {
  for (let folder = dirname(file); basename(folder) !== "node_modules"; folder = dirname(folder)) {
    yield folder;
    if (dirname(folder) === folder) return;
  }
}

function readManifest(file: string): Manifest {
  noteInput(file);
  try {
    return { ...JSON.parse(readFileSync(file, "utf8").replace(/^\ufeff/, "")), file };
  } catch (error) {
    throw new CompileError(`${file}: ${(error as Error).message}`);
  }
}

const manifests = new Map<string, Manifest>();

function* manifestsAround(module: string): Generator<Manifest> {
  for (const folder of foldersAround(module)) {
    const file = join(folder, "package.json");
    if (!manifests.has(file) && isFile(file)) manifests.set(file, readManifest(file));
    const manifest = manifests.get(file);
    if (manifest !== undefined) yield manifest;
  }
}

/** The one that Node takes `type` and `imports` from. */
export function nearestManifest(module: string): Manifest | undefined {
  for (const manifest of manifestsAround(module)) return manifest;
  return undefined;
}

/** A folder inside a package may have one with no name, only to set the type of its files. */
export function packageOf(module: string): Manifest | undefined {
  for (const manifest of manifestsAround(module))
    if (manifest.name !== undefined || manifest.gort !== undefined) return manifest;
  return undefined;
}

export function asksToBeCompiled(manifest: Manifest | undefined): boolean {
  const compile = manifest?.gort?.compile;
  if (compile === undefined || typeof compile === "boolean") return compile === true;
  throw new CompileError(
    `${manifest?.file}: "gort": { "compile" } must be true or false, not ${JSON.stringify(compile)}`,
  );
}
