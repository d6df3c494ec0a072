// One program module on one thread, as its compiled code sees it.
//
// The first thread to evaluate a module publishes its portable variables. The others run the same
// top level with those first values in place of the initializers, on private variables, and switch
// to the shared ones afterwards. So an assignment at the top level counts once.

import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { types } from "node:util";
import type { CodeInfo, CompiledModule } from "../../../compiler/output.ts";
import { addToCatalog } from "../../../diag/stacks/catalog.ts";
import { addAliases } from "../../../diag/stacks/messages.ts";
import { FIRST_CLASS_TYPE } from "../../../heap/types.ts";
import type { Vector } from "../../../heap/vector.ts";
import { Cell } from "../../../values/cell.ts";
import { Code, codes, NO_SLOT } from "../../../values/code.ts";
import { kindOf } from "../../../values/constants.ts";
import { defineSharedClass, type FieldKind } from "../../../values/containers/shared.ts";
import { FIRST_PROGRAM_SENTINEL, nameSentinel } from "../../../values/copy/sentinels.ts";
import { Handle } from "../../../values/handle.ts";
import { localRoots } from "../../../values/local-roots.ts";
import { encodePortable, findObstacle, shareCell } from "../../../values/portability.ts";
import { whileUnifying } from "../../../values/sending.ts";
import { sites } from "../../../values/suspension.ts";
import { proveCopy } from "../support/proofs.ts";
import { tellHost } from "../task.ts";
import { given } from "../warnings/lost-write.ts";
import { Marker, type Variable, warnOfEvidentChange, watchVariable } from "../warnings/split-state.ts";
import { noteSharedVariable } from "../warnings/top-level.ts";
import { type Namespace, newExports } from "./namespace.ts";
import { changesLocalObject, notePublished, warnIfHoldsShared } from "./per-thread.ts";
import { registry, takeNumbers } from "./registry.ts";

export interface ModuleRecord extends CompiledModule {
  firstCode: number;
  firstSite: number;
  /** What V8 adds to the numbers of its lines. */
  lineOffset: number;
  /** By import: its URL, or the specifier of a built-in module. */
  resolved: string[];
}

/** What a module needs from the loader. */
export interface Importer {
  import(specifier: string, parent: string, options?: ImportCallOptions): Promise<Namespace>;
  resolve(specifier: string, parent: string): string;
  checkCallOfMain(url: string, called: () => unknown): void;
}

function newCode(
  id: number,
  { name, captures, arity, title, isNamedByKey, watchesArguments, readParameters, callerSlot, isMarked }: CodeInfo,
): Code {
  const code = new Code(id, name, captures, arity, title, isNamedByKey);
  code.callerSlot = callerSlot ?? NO_SLOT;
  code.isMarked = isMarked === true;
  if (!watchesArguments && readParameters === undefined) return code;
  code.onCopies = (args) => {
    if (watchesArguments) given.args = args;
    for (const [position, escapes] of readParameters ?? []) proveCopy(args[position], escapes);
  };
  return code;
}

export class ProgramModule {
  readonly file: string;
  readonly meta: object;
  readonly codes: Code[];
  readonly firstSite: number;
  readonly exports: Namespace = newExports();
  /** By import: its namespace, or for a package the function to call with it. */
  readonly namespaces: Namespace[] = [];
  readonly binders: ((namespace: Namespace) => void)[] = [];
  private readonly variables = new Map<number, Cell>();
  /** By slot: the values and cells that this thread has made itself. */
  private readonly own = new Map<number, unknown>();
  /** By name: a constant's value, or a variable's cell. */
  private readonly values = new Map<string, unknown>();

  constructor(
    readonly url: string,
    readonly record: ModuleRecord,
    private readonly isFirst: boolean,
    private readonly importer: Importer,
  ) {
    const file = fileURLToPath(url);
    this.file = file;
    this.meta = {
      __proto__: null,
      url,
      filename: file,
      dirname: dirname(file),
      resolve: (specifier: string) => importer.resolve(specifier, url),
    };
    this.firstSite = record.firstSite;
    this.codes = record.codes.map((info, i) => newCode(record.firstCode + i, info));
    for (const code of this.codes) codes[code.id] = code;
    const entry = {
      file,
      map: record.map,
      lineOffset: record.lineOffset,
      outline: record.outline,
      firstCode: record.firstCode,
      firstSite: record.firstSite,
      codes: record.codes,
      sites: record.sites,
    };
    addToCatalog(entry);
    addAliases(file, record.prefix, record.aliases);
    if (isFirst) tellHost({ kind: "module", entry });
    for (const [i, { code }] of record.sites.entries()) this.codes[code]?.sites.push(sites[record.firstSite + i]);
  }

  namespace(index: number): Namespace {
    return this.namespaces[index];
  }

  onLoad(index: number, bind: (namespace: Namespace) => void): void {
    this.binders[index] = bind;
  }

  export(getters: [string, () => unknown][]): void {
    for (const [name, get] of getters)
      if (!(name in this.exports)) Object.defineProperty(this.exports, name, { get, enumerable: true });
  }

  async import(specifier: unknown, options?: ImportCallOptions): Promise<Namespace> {
    return await this.importer.import(`${specifier}`, this.url, options);
  }

  checkCallOfMain(called: () => unknown): void {
    this.importer.checkCallOfMain(this.url, called);
  }

  private key(slot: number): string {
    return `value ${slot} ${this.url}`;
  }

  private keep(slot: number, value: unknown): void {
    const name = this.record.slots[slot];
    localRoots.names[localRoots.lasting.push(value) - 1] = name;
    if (!this.values.has(name)) this.values.set(name, value);
  }

  private variableAt(slot: number, holder: unknown): Variable {
    const name = this.record.slots[slot];
    const owner = name.includes(".") ? this.classNamed(name.split(".")[0]) : undefined;
    return { key: `${this.file} ${name}`, name, place: `${this.file}:${this.record.slotLines[slot]}`, holder, owner };
  }

  private classNamed(name: string): unknown {
    return this.codes.find((code) => code.name === name)?.value;
  }

  /** For a variable of this module, or for an export of the one that an import names. */
  markerFor(name: string, source?: number): Marker {
    return new Marker(() =>
      source === undefined ? (this.values.get(name) ?? this.classNamed(name)) : this.namespaces[source][name],
    );
  }

  has(...slots: number[]): boolean {
    return !this.isFirst && slots.every((slot) => registry().has(this.key(slot)));
  }

  get(slot: number): unknown {
    const value = registry().get(this.key(slot));
    this.keep(slot, value);
    return value;
  }

  /** Takes what an initializer gave on this thread, and returns the variable's first value. */
  set(slot: number, value: unknown): unknown {
    if (this.has(slot)) return this.get(slot);
    if (typeof value === "object" && value !== null && kindOf(value) !== undefined && this.sharesConstant(slot, value))
      return this.constant(slot, value);
    this.keep(slot, value);
    this.own.set(slot, value);
    if (!types.isProxy(value) && value instanceof Error) this.nameSentinel(slot, value);
    if (!this.isFirst) return value;
    if (typeof value === "string" || findObstacle(value, "suspended") === undefined) {
      registry().set(this.key(slot), value);
      notePublished(value);
      noteSharedVariable(this.variableAt(slot, value));
    } else warnIfHoldsShared(this.variableAt(slot, value));
    return value;
  }

  /** A constant's initializer runs on every thread, since it may also put the value, or a part of it, somewhere per thread. */
  private sharesConstant(slot: number, value: object): boolean {
    const key = `constant ${this.key(slot)}`;
    if (this.isFirst && findObstacle(value, "loaded") === undefined)
      registry().set(key, new Handle(encodePortable(value) as Vector));
    return registry().has(key);
  }

  private constant(slot: number, own: object): unknown {
    const mayUnify = !this.isFirst && findObstacle(own, "loaded") === undefined;
    const value = whileUnifying(mayUnify ? own : undefined, () => registry().get(`constant ${this.key(slot)}`));
    this.keep(slot, value);
    if (this.isFirst) notePublished(value);
    return value;
  }

  /** A module-level error is the same one on every thread, so that it can be compared after it is sent. */
  private nameSentinel(slot: number, error: Error): void {
    const key = `sentinel ${this.key(slot)}`;
    if (!registry().has(key)) registry().set(key, takeNumbers("sentinel", FIRST_PROGRAM_SENTINEL, 1));
    nameSentinel(error, registry().get(key) as number);
  }

  /** Whether one of the record's changes is to a value that each thread has its own of. */
  isPerThread(change: number): boolean {
    const { name, from, path, isCall } = this.record.changes[change];
    if (from !== undefined) {
      const [exported, ...rest] = from.name === undefined ? path : [from.name, ...path];
      return changesLocalObject(this.namespaces[from.source][exported ?? ""], rest, isCall);
    }
    const value = this.values.get(name) ?? this.classNamed(name);
    if (!(value instanceof Cell)) return changesLocalObject(name === "globalThis" ? globalThis : value, path, isCall);
    if (value.shared !== undefined || findObstacle(value, "onPurpose") === undefined) return false;
    return (path.length === 0 && !isCall) || changesLocalObject(value.local, path, isCall);
  }

  /** Called after shareVariables, if the module has been evaluated. */
  watchChanges(): void {
    for (const [slot, holder] of this.own) watchVariable(this.variableAt(slot, holder));
    for (const [i, { inFunction, name, from, path, place }] of this.isFirst ? this.record.changes.entries() : []) {
      if (!inFunction || !this.isPerThread(i)) continue;
      const held =
        from === undefined ? this.values.get(name) : this.namespaces[from.source][from.name ?? path[0] ?? ""];
      const value = held instanceof Cell ? held.local : held;
      warnOfEvidentChange(`${this.file} ${name}`, place, name, value);
    }
  }

  variable(slot: number, isVar: boolean, keepsConstants: boolean): Cell {
    const cell = new Cell(this.record.slots[slot], false, keepsConstants);
    if (isVar) cell.local = undefined;
    this.variables.set(slot, cell);
    this.own.set(slot, cell);
    this.keep(slot, cell);
    return cell;
  }

  sharedClass(owner: Parameters<typeof defineSharedClass>[0], slot: number, fields: [string, FieldKind][]): void {
    if (!registry().has(this.key(slot))) registry().set(this.key(slot), takeNumbers("type", FIRST_CLASS_TYPE, 1));
    defineSharedClass(owner, registry().get(this.key(slot)) as number, fields);
  }

  /** Called when all the modules that were loaded with this one have been evaluated. */
  shareVariables(): void {
    for (const [slot, cell] of this.variables) {
      if (this.isFirst && (typeof cell.local === "string" || findObstacle(cell, "suspended") === undefined)) {
        shareCell(cell);
        registry().set(this.key(slot), cell.shared);
      } else if (this.has(slot)) {
        cell.shared = (registry().get(this.key(slot)) as Cell).shared;
        cell.local = undefined;
      }
    }
  }
}
