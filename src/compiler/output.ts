// What the compiler produces. This file loads no parser, so a warm start stays quick.

import type { Edge, Given } from "./loops/graph.ts";

/** A function or module-level class, numbered within its module. */
export interface CodeInfo {
  name: string;
  /** What a traceback calls it. */
  title: string;
  line: number;
  /** The function's `length`. */
  arity: number;
  captures: string[];
  /** Its name comes from a computed key, and is its last capture. */
  isNamedByKey?: boolean;
  /** By name: the line that declares each variable that it captures, or that an async function has. */
  declarations?: [name: string, line: number][];
  /** It asks which of its arguments are copies that its goroutine was started with. */
  watchesArguments?: boolean;
  /** The parameters that it only reads, unless one of these paths leads to an object. */
  readParameters?: [position: number, escapes: Path[]][];
  /** For a function whose frames all have the same slots: the names of those. */
  frameNames?: string[];
  /** The position of the argument that is its caller's record, if the runtime may pass one. */
  callerSlot?: number;
  /** It gets CALLER_MARK. */
  isMarked?: boolean;
}

/** A function or a class body. Lines and columns count from one, and the end is just after it. */
export type Extent = [title: string, line: number, column: number, endLine: number, endColumn: number];

export interface SiteInfo {
  /** The async function that resumes here, or -1 where a goroutine is started. */
  code: number;
  index: number;
  functionName: string;
  line: number;
  /** It is an await in JavaScript's sense. */
  pauses?: boolean;
  names: string[];
}

export interface ImportInfo {
  specifier: string;
  /** It names a program module, as opposed to a package, a built-in module or data. */
  isProgram: boolean;
  line: number;
  /** The names that must be exported. */
  names: string[];
  attributes: Record<string, string>;
  /** `export * from` */
  reexportsAll: boolean;
}

/** A place that evidently changes a module-level variable, or something that it leads to. */
export interface ChangeInfo {
  place: string;
  name: string;
  /** For an import: its number, and the exported name unless it is a namespace. */
  from?: { source: number; name?: string };
  /** The properties from the variable to what is assigned, or whose method is called. Null is a computed one. */
  path: (string | null)[];
  isCall: boolean;
  inFunction: boolean;
}

/** Zero has no rest of an object in it, and one is an object pattern with a rest and nothing deeper. */
export type PatternShape = 0 | 1 | { properties: PatternShape[] } | { items: PatternShape[] };

/** Which parts of a value are new objects: none, all, or the value itself and the parts that are named. */
export type Freshness = 0 | 1 | { each?: Freshness; parts?: [key: string, part: Freshness][] };

/** The way from a value to a part of it. */
export type Path = string[];
/** The steps of a path. The first two are followed by a name. */
export const PATH = {
  property: ".",
  /** What a method gives. With the name "*", what `Object.values` does. */
  call: "(",
  any: "*",
  /** What a loop gets, and a new array of that. */
  items: "items",
  copy: "copy",
  /** What a callback gets first and second. */
  values: "values",
  keys: "keys",
  /** What `Object.entries` gives. */
  entries: "entries",
  /** The steps before this are made, and nothing escapes. */
  nothing: "nothing",
} as const;

/** A function whose property of this name is the function itself takes its caller's record at CALLER_SLOT. See loops/plan.ts. */
export const CALLER_MARK = "$takesCaller";
export const CALLER_SLOT = 6;
/** How the keys of a record start. */
export const HELD = {
  caller: "^",
  value: "_",
  /** What a for-of loop goes over. Its iterator is out of reach. */
  source: "*",
  /** The address of a Slice's store. */
  store: "#",
} as const;

export interface OtherModules {
  /** One of them `shares`. */
  mayShare: boolean;
  given: Given;
  /** The specifiers that are no paths, and yet name one of them. */
  named: string[];
}
export const ALONE: OtherModules = { mayShare: false, given: [], named: [] };

/** Code that is compiled for the race detector announces each new object of these classes by name. */
// biome-ignore format: a table
export const SYNC_CLASSES = [
  "Chan", "Mutex", "RWMutex", "WaitGroup", "ErrGroup", "Cond", "Once", "Semaphore", "Barrier", "AtomicInt", "AtomicInt53",
  "AtomicRef", "Context", "Timer", "Ticker",
];

/** A stretch of the source, in UTF-16 units. */
export interface Span {
  start: number;
  end: number;
}

/** A variable where it is in scope, and the compiled code that stands for it. */
export interface VariableInfo extends Span {
  name: string;
  code: string;
  isCaptured?: boolean;
}

export interface FunctionInfo extends Span {
  title: string;
  /** Outer ones come before those that hide them. */
  variables: VariableInfo[];
  /** Its native `this` is not the program's. */
  hidesThis: boolean;
}

/** What a debugger needs to show compiled code as its source. See debugging/marks.ts. */
export interface DebugInfo {
  /** The name of the function that marks call. */
  marker: string;
  source: string;
  /** By mark: where its statement starts. */
  marks: number[];
  /** The marks of `debugger` statements. */
  halts: number[];
  /** The first mark in `main`, or else at the top level. */
  opening: number | undefined;
  /** The module comes first, and a function before those inside it. */
  functions: FunctionInfo[];
}

export interface Purpose {
  races?: boolean;
  debugger?: boolean;
}

export interface CompiledModule {
  /** A script whose value is `async function* (module, runtime)`. It yields once, after its hoisted part. */
  code: string;
  /** A source map, as JSON. */
  map: string;
  codes: CodeInfo[];
  outline: Extent[];
  sites: SiteInfo[];
  imports: ImportInfo[];
  /** The names of the module-level variables that may be shared. */
  slots: string[];
  /** The lines that declare them. */
  slotLines: number[];
  /** It imports `share`, or makes other data whose items must be watched in every module. */
  shares: boolean;
  edges: Edge[];
  changes: ChangeInfo[];
  warnings: string[];
  /** What the compiler's own names start with, and what some of them stand for. */
  prefix: string;
  aliases: [compiled: string, source: string][];
  /** It may call `import.meta.resolve`. */
  mayResolve: boolean;
  /** For a debugger. */
  debug?: DebugInfo;
}

/** A fault in a program's source. Its message starts with the file and line. */
export class CompileError extends Error {
  override name = "CompileError";
}

export function isPath(specifier: string): boolean {
  return /^(\.\.?(\/|$)|\/|file:)/.test(specifier);
}

export function isLeftToNode(url: string): boolean {
  return /^[^?#]*\.(json|cjs|node|wasm)($|[?#])/.test(url);
}

/** Whether a specifier shows by itself that it names a program module. */
export function isProgramPath(specifier: string): boolean {
  return isPath(specifier) && !isLeftToNode(specifier);
}
