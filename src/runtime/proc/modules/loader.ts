// Loads program modules on this thread, in the order of ES modules: link the whole graph, run each
// module's hoisted part, then evaluate depth first.

import { isBuiltin } from "node:module";
import { fileURLToPath } from "node:url";
import { runInThisContext } from "node:vm";
import { givenTo, type Weights, weighProgram } from "../../../compiler/loops/graph.ts";
import { ALONE, type CompiledModule, CompileError, type ImportInfo } from "../../../compiler/output.ts";
import { startSamplingHeap } from "../../../diag/settings.ts";
import { FIRST_LINE_OFFSET } from "../../../diag/stacks/source-maps.ts";
import { noteProgramCode } from "../../../gc/marking/local-trace.ts";
import { printLine } from "../../../mem/output.ts";
import { upcalls } from "../../../mem/upcalls.ts";
import { asTopLevel, isTopLevel } from "../../../sched/running/loading.ts";
import { nameErrorClass } from "../../../values/copy/error-classes.ts";
import { isPlainObject } from "../../../values/copy/format.ts";
import { FIRST_PROGRAM_ID } from "../../../values/numbering.ts";
import { readSource } from "../../common/source.ts";
import { isDebugged, scriptOf } from "../support/debugging.ts";
import * as support from "../support/support.ts";
import { explainCommonJS } from "./commonjs.ts";
import { teachComparisons } from "./comparisons.ts";
import { compileCached } from "./compile-cache.ts";
import { noteInput } from "./inputs.ts";
import { type Importer, type ModuleRecord, ProgramModule } from "./module.ts";
import { type Namespace, namespaceOf } from "./namespace.ts";
import { importNative } from "./native-import.ts";
import { asOnFirstThread, registry, takeNumbers } from "./registry.ts";
import { loadResolver, needsResolver, type Resolved, resolve, resolveAsync, withoutImporter } from "./resolve.ts";

interface Entry {
  module: ProgramModule;
  /** By import: the entry of a program module. */
  dependencies: (Entry | undefined)[];
  body?: AsyncGenerator;
  /** Set once its evaluation has begun. */
  evaluation?: Promise<void>;
}

/** `gort` and its subpaths, and how a dynamic import reaches every thread. */
export interface Importing {
  builtIn: Record<string, Namespace>;
  importEverywhere(url: string): Promise<Namespace>;
  expectPackage(url: string): void;
  checkCallOfMain: Importer["checkCallOfMain"];
}

declare module "../../../mem/upcalls.ts" {
  interface Upcalls {
    importing: Importing;
  }
}

const entries = new Map<string, Entry>();
/** Evaluated for the import under way. */
const batch: ProgramModule[] = [];
/** What their top levels have imported, awaited or not. */
const innerImports: Promise<unknown>[] = [];
/** Two imports at once may share a dependency, so they take turns to link. */
let lastLink: Promise<unknown> = Promise.resolve();

const importer: Importer = {
  resolve: (specifier, parent) => resolve(specifier, parent).url,
  checkCallOfMain: (url, called) => upcalls.importing.checkCallOfMain(url, called),
  async import(specifier, parent, options) {
    // A top level runs on every thread anyway, and so does an import inside it.
    const isInner = isTopLevel();
    const namespace = importDynamically(specifier, parent, isInner, options);
    if (isInner) innerImports.push(namespace);
    return namespace;
  },
};

async function importDynamically(
  specifier: string,
  parent: string,
  isInner: boolean,
  options?: ImportCallOptions,
): Promise<Namespace> {
  const { url, isProgram } = needsResolver(specifier)
    ? await resolveAsync(specifier, parent)
    : resolve(specifier, parent);
  if (!isProgram) return importPackage(url, options?.with);
  return namespaceOf(await (isInner ? load(asOnFirstThread(url, parent)) : upcalls.importing.importEverywhere(url)));
}

async function importPackage(url: string, attributes: ImportAttributes = {}): Promise<Namespace> {
  if (url === "gort/debug") startSamplingHeap();
  if (Object.hasOwn(upcalls.importing.builtIn, url)) return upcalls.importing.builtIn[url];
  upcalls.importing.expectPackage(url);
  // A package may import those too.
  for (const each of registry().has("shares") && !isBuiltin(url) ? ["assert", "util"] : [url]) teachComparisons(each);
  const isJSON = /^[^?#]*\.json($|[?#])/.test(url);
  const namespace = await importNative(url, isJSON ? { type: "json", ...attributes } : attributes);
  if (url === "process" || url === "node:process")
    return { ...namespace, default: globalThis.process, exit: process.exit };
  const statics = Object.entries(Object.getOwnPropertyDescriptors(Object(namespace.default))).map(
    ([name, { value }]) => [name, value],
  );
  for (const [name, value] of [...Object.entries(namespace), ...statics]) {
    nameErrorClass(value, `${url}#${name}`);
    // As in `errors.NotFound`.
    if (isPlainObject(value) && !isBuiltin(url))
      for (const key of Object.keys(value))
        nameErrorClass(Object.getOwnPropertyDescriptor(value, key)?.value, `${url}#${name}.${key}`);
  }
  return namespace;
}

interface Surveyed {
  source: string;
  compiled: CompiledModule;
  /** By import. */
  resolved: Resolved[];
  named: string[];
}

/** By URL: the modules that have been compiled and not yet linked. */
const surveyed = new Map<string, Surveyed>();
/** Of the whole program, if it has several modules and this thread compiles some. */
let weights: Weights | undefined;

async function compilePlainly(url: string): Promise<Surveyed> {
  const file = fileURLToPath(url);
  noteInput(file);
  const source = readSource(file);
  const alone = await compileCached(file, source);
  const resolved: Resolved[] = [];
  for (const { specifier, line } of alone.imports) {
    try {
      resolved.push(await resolveAsync(specifier, url));
    } catch (error) {
      throw new CompileError(`${file}:${line}: ${withoutImporter((error as Error).message)}`);
    }
  }
  const named = alone.imports.flatMap(({ specifier, isProgram }, i) =>
    resolved[i].isProgram && !isProgram ? [specifier] : [],
  );
  const compiled = named.length === 0 ? alone : await compileCached(file, source, { ...ALONE, named });
  return { source, compiled, resolved, named };
}

/** Any module of a program that imports `share` may be given a shared array, and is compiled for that. */
async function survey(url: string): Promise<void> {
  if (surveyed.has(url) || registry().has(`module ${url}`)) return;
  const module = await compilePlainly(url);
  surveyed.set(url, module);
  if (module.compiled.shares) registry().set("shares", true);
  for (const { url: imported, isProgram } of module.resolved) if (isProgram) await survey(imported);
}

async function compileRecord(url: string): Promise<ModuleRecord> {
  const { source, compiled: plain, resolved, named } = surveyed.get(url) ?? (await compilePlainly(url));
  const mayShare = !plain.shares && registry().has("shares");
  const given = weights === undefined ? [] : givenTo(plain.edges, weights);
  const compiled =
    mayShare || given.length > 0 ? await compileCached(fileURLToPath(url), source, { mayShare, given, named }) : plain;
  surveyed.delete(url);
  for (const warning of compiled.warnings) printLine(warning);
  const firstCode = takeNumbers("code", FIRST_PROGRAM_ID, compiled.codes.length);
  const firstSite = takeNumbers("site", FIRST_PROGRAM_ID, compiled.sites.length);
  const lineCount = compiled.code.split(/[\n\r\u2028\u2029]/).length;
  const lineOffset = isDebugged(compiled) ? 0 : takeNumbers("line", FIRST_LINE_OFFSET, lineCount);
  return { ...compiled, resolved: resolved.map((each) => each.url), firstCode, firstSite, lineOffset };
}

/** Adds to `found` the modules from `url` on that this thread does not have yet. */
async function link(url: string, found: Map<string, Entry>): Promise<Entry> {
  const known = entries.get(url) ?? found.get(url);
  if (known !== undefined) return known;
  // Other threads take the compiled text from the first, so a file that changes meanwhile cannot differ.
  const published = registry().get(`module ${url}`) as string | undefined;
  const record: ModuleRecord = published === undefined ? await compileRecord(url) : JSON.parse(published);
  const entry: Entry = { module: new ProgramModule(url, record, published === undefined, importer), dependencies: [] };
  found.set(url, entry);
  for (const [i, { specifier, isProgram, names }] of record.imports.entries()) {
    // As with Go's linker, a program that cannot ask for a heap profile does not pay for one.
    if (specifier === "gort/debug" && (names.length === 0 || names.includes("writeProfile"))) startSamplingHeap();
    entry.dependencies[i] = isProgram ? await link(record.resolved[i], found) : undefined;
    entry.module.namespaces[i] = entry.dependencies[i]?.module.exports ?? upcalls.importing.builtIn[specifier];
  }
  return entry;
}

async function instantiate(entry: Entry): Promise<void> {
  const { module } = entry;
  const { record, file, url } = module;
  if (record.mayResolve) await loadResolver();
  if (!registry().has(`module ${url}`)) registry().set(`module ${url}`, JSON.stringify(record));
  noteProgramCode(record.code);
  const run = runInThisContext(scriptOf(record, file), { filename: file, lineOffset: record.lineOffset }) as (
    module: ProgramModule,
    runtime: object,
  ) => AsyncGenerator;
  Object.defineProperty(run, "name", { value: "init" });
  entry.body = run(module, support);
  await entry.body.next();
}

/** Adds the names of `export *`, as far as their modules are loaded. */
function reexport(entry: Entry, seen = new Set<Entry>()): void {
  if (seen.has(entry)) return;
  seen.add(entry);
  const { module, dependencies } = entry;
  for (const [i, { reexportsAll }] of module.record.imports.entries()) {
    const namespace = module.namespaces[i];
    if (!reexportsAll || namespace === undefined) continue;
    if (dependencies[i] !== undefined) reexport(dependencies[i], seen);
    module.export(
      Object.keys(namespace).flatMap((name) => (name === "default" ? [] : [[name, () => namespace[name]]])),
    );
  }
}

function checkNames(module: ProgramModule, { specifier, line, names }: ImportInfo, namespace: Namespace): void {
  const missing = names.find((name) => !(name in namespace));
  if (missing !== undefined)
    throw new CompileError(`${module.file}:${line}: '${specifier}' has no export named ${missing}`);
}

async function evaluate(entry: Entry, path: Entry[]): Promise<void> {
  const { module, dependencies } = entry;
  for (const [i, info] of module.record.imports.entries()) {
    const dependency = dependencies[i];
    if (dependency === undefined) {
      module.namespaces[i] ??= await importPackage(module.record.resolved[i], info.attributes);
      module.binders[i]?.(module.namespaces[i]);
    } else if (!path.includes(dependency)) await evaluateOnce(dependency, path);
    checkNames(module, info, module.namespaces[i]);
  }
  reexport(entry);
  batch.push(module);
  try {
    await entry.body?.next();
  } catch (error) {
    throw explainCommonJS(error, module.file);
  }
}

function evaluateOnce(entry: Entry, path: Entry[]): Promise<void> {
  entry.evaluation ??= evaluate(entry, [...path, entry]);
  return entry.evaluation;
}

async function linkAndInstantiate(url: string): Promise<Entry> {
  const found = new Map<string, Entry>();
  surveyed.clear();
  await survey(url);
  const modules = [
    ...[...surveyed.values()].map(({ compiled }) => compiled),
    ...[...entries.values()].map(({ module }) => module.record),
  ];
  weights = surveyed.size > 0 && modules.length > 1 ? weighProgram(modules.map(({ edges }) => edges)) : undefined;
  const root = await link(url, found);
  for (const [key, entry] of found) entries.set(key, entry);
  for (const entry of found.values()) await instantiate(entry);
  for (const entry of found.values()) reexport(entry);
  return root;
}

async function load(url: string): Promise<Namespace> {
  const linking = lastLink.then(() => linkAndInstantiate(url));
  lastLink = Promise.allSettled([linking]);
  const root = await linking;
  await evaluateOnce(root, []);
  return root.module.exports;
}

/** Loads a module on this thread alone, with all that its top level imports. */
export function importHere(url: string): Promise<Namespace> {
  return asTopLevel(async () => {
    let succeeded = false;
    try {
      const namespace = await load(url);
      succeeded = true;
      return namespace;
    } finally {
      while (innerImports.length > 0) await Promise.allSettled(innerImports.splice(0));
      const modules = batch.splice(0);
      for (const module of modules) module.shareVariables();
      if (succeeded) for (const module of modules) module.watchChanges();
    }
  });
}

/** The exports of a module that this thread has loaded. */
export function exportsOf(url: string): Namespace {
  return (entries.get(url) as Entry).module.exports;
}
