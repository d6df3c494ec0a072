// One module on its way through the passes, and what they leave for each other.

import {
  and,
  binary,
  call,
  choose,
  type Expression,
  id,
  lineOf,
  type Node,
  not,
  num,
  type Statement,
  type T,
  t,
  walk,
} from "./ast.ts";
import type { Edge, Given } from "./loops/graph.ts";
import type { LoopPlan } from "./loops/types.ts";
import {
  type ChangeInfo,
  type CodeInfo,
  CompileError,
  type DebugInfo,
  type Extent,
  type ImportInfo,
  type SiteInfo,
} from "./output.ts";

export type FieldKind = "number" | "boolean" | "value";

export interface ImportedName {
  /** The number of the import. */
  source: number;
  /** Absent for a namespace. */
  name?: string;
}

export class Unit {
  readonly codes: CodeInfo[] = [];
  readonly sites: SiteInfo[] = [];
  readonly imports: ImportInfo[] = [];
  readonly slots: string[] = [];
  readonly slotLines: number[] = [];
  readonly changes: ChangeInfo[] = [];
  readonly warnings: string[] = [];
  readonly helpers = new Set<string>();
  mayResolve = false;
  /** Some module of the program `shares`. */
  mayShare = false;
  /** See loops/graph.ts. */
  edges: Edge[] = [];
  given: Given = [];
  /** As in OtherModules. */
  named: string[] = [];
  readonly loops: LoopPlan = {
    holders: new Map(),
    calls: new WeakMap(),
    polls: new WeakMap(),
    stores: new WeakMap(),
    unrolled: new WeakMap(),
  };
  /** Variables of the compiler's own that hold nothing for the collector. */
  readonly numeric = new Set<string>();
  /** It is compiled for the race detector. */
  isForRaces = false;
  /** Set if it is compiled for a debugger. */
  debug: DebugInfo | undefined;
  /** For a debugger, by async function: the compiled names of the program's variables. */
  readonly shown = new WeakMap<Node, string[]>();
  /** For V8's messages: what a name or a member of one in the compiled code stands for. */
  readonly aliases = new Map<string, string>();

  /** By local name. */
  readonly imported = new Map<string, ImportedName>();
  readonly exported: [name: string, value: Expression][] = [];
  /** Declarations that go before everything else: closure factories, bodies and constants. */
  readonly hoisted: Statement[] = [];
  /** Marks where the module's hoisted part ends. */
  readonly linked: Statement = t.expressionStatement(t.yieldExpression());

  /** Variables whose declared or inferred type is primitive. */
  readonly typedPrimitive = new WeakSet<Node>();
  /** By class: its instance fields as TypeScript declares them. */
  readonly declaredFields = new WeakMap<Node, [name: string, kind: FieldKind][]>();
  /** Functions and classes that each thread evaluates exactly once. */
  readonly statics = new WeakSet<Node>();
  /** Functions that the compiler made and that no program sees. They stay as they are. */
  readonly plain = new WeakSet<Node>();
  /** Function expressions that were methods. */
  readonly methods = new WeakSet<Node>();
  /** The `name` that a function or class without one gets from its place. */
  readonly names = new WeakMap<Node, string>();
  /** What a traceback calls a function, where that is not its `name`. */
  readonly titles = new WeakMap<Node, string>();
  /** By the offset where each starts. */
  readonly outline = new Map<number, Extent>();
  /** For passes/lines.ts. */
  readonly lineSites = new Map<string, Expression>();
  readonly arities = new WeakMap<Node, number>();
  /** Classes and object literals whose methods stay in place, and the variables that those capture. */
  readonly capturing = new WeakMap<Node, string[]>();
  /** Anonymous functions and classes that get their names from computed keys. */
  readonly namedByKey = new WeakSet<Node>();
  /** Functions that go straight to `go` or `spawn`, so the program never sees them. */
  readonly started = new WeakSet<Node>();
  /** Bodies whose `var`s are apart from their function's parameters. */
  readonly varScopes = new WeakSet<Node>();
  /** By generator: the statement in its body that ends what must run at the call. */
  readonly endOfParams = new WeakMap<Node, Statement>();
  /** By switch: the functions that all its cases can use. */
  readonly declaredOnEntry = new WeakMap<Node, string[]>();
  /** By for-in or for-of loop: its own variables, where the expression in its head mentions them. */
  readonly shadowedInHead = new WeakMap<Node, string[]>();
  /** Expressions whose value an `await` cannot change, so they need not be saved across it. */
  readonly stable = new WeakSet<Node>();
  /** Calls that are already direct: they return a result or SUSPENDED. The value says if they count as an await. */
  readonly direct = new WeakMap<Node, "await" | "silent">();
  /** Calls of a module-level async function, and the name of its body. */
  readonly knownBodies = new WeakMap<Node, string>();
  /** Calls and return statements that are known not to give a promise. */
  readonly synchronous = new WeakSet<Node>();
  /** Calls of a method that await an argument, and whose result may hide a handle. */
  readonly hidingAfterAwait = new WeakSet<Node>();
  /** By call of `send`: the name of what describes its literal. */
  readonly sentLiterals = new WeakMap<Node, string>();
  /** By loop of an async function: what runs before it, also when it is resumed. */
  readonly beforeLoop = new WeakMap<Node, Statement[]>();

  /** By call of `apply` that stands for one of a private method: that method. */
  readonly privateCalls = new WeakMap<Node, T.ClassPrivateMethod>();

  /** Functions that ask which of their arguments are copies. */
  readonly watchingArguments = new WeakSet<Node>();
  readonly readParameters = new WeakMap<Node, CodeInfo["readParameters"]>();
  /** Where a for-of loop takes an array's item. */
  readonly loopItems = new WeakSet<Node>();
  /** By access: the name of its variable's shortcut. */
  readonly shortcuts = new WeakMap<Node, string>();
  /** Accesses that have their short way to a shared array. */
  readonly shortened = new WeakSet<Node>();

  /** By top-level declarator: the numbers of the changes that its initializer makes. */
  readonly initializerChanges = new WeakMap<Node, number[]>();

  /** Generated names start with this, which none of the program's names does. */
  readonly prefix: string;
  private counter = 0;

  constructor(
    readonly file: string,
    readonly source: string,
    readonly program: T.Program,
  ) {
    let longest = 0;
    walk(program, (node) => {
      if (node.type === "Identifier") longest = Math.max(longest, /^\$+(?=\w)/.exec(node.name)?.[0].length ?? 0);
    });
    this.prefix = "$".repeat(longest + 1);
  }

  /** A name that the generated code has just one of in each scope. */
  own(name: string): T.Identifier {
    return id(this.prefix + name);
  }

  fresh(hint: string): string {
    return `${this.prefix}${hint}_${++this.counter}`;
  }

  /** A new name for a variable of the source. */
  renamed(name: string): string {
    return this.fresh(name.replace(/^\$+/, ""));
  }

  /** The name that a variable has in the source, or what a temporary holds. */
  sourceName(name: string): string {
    if (!name.startsWith(this.prefix)) return name;
    const hint = name.slice(this.prefix.length).replace(/_\d+$/, "");
    return hint === "self" ? "this" : hint;
  }

  helper(name: string): T.Identifier {
    this.helpers.add(name);
    return this.own(name);
  }

  callHelper(name: string, ...args: (Expression | T.SpreadElement)[]): T.CallExpression {
    return call(this.helper(name), ...args);
  }

  /** A method call on the loader's record of this module. */
  callModule(method: string, ...args: Expression[]): T.CallExpression {
    return call(t.memberExpression(this.own("module"), id(method)), ...args);
  }

  addSlot(name: string, origin?: Node): Expression {
    this.slotLines.push(origin === undefined ? 0 : lineOf(origin));
    return num(this.slots.push(name) - 1);
  }

  /**
   * The first thread evaluates `value`, and the others take its result if that is portable. They
   * evaluate it too if one of `changes` is to a value of their own.
   */
  once(name: string, value: Expression, origin: Node = value, changes: number[] = []): Expression {
    const slot = this.addSlot(name, origin);
    const copy = (): Expression => t.cloneNode(slot);
    return choose(this.maySkip([slot], changes), this.callModule("get", copy()), this.callModule("set", copy(), value));
  }

  maySkip(slots: Expression[], changes: number[] = []): Expression {
    const isKnown = this.callModule("has", ...slots);
    return changes.reduce<Expression>((test, i) => and(test, not(this.callModule("isPerThread", num(i)))), isKnown);
  }

  addCode(info: CodeInfo): number {
    return this.codes.push(info) - 1;
  }

  code(number: number): T.Identifier {
    return this.own(`code${number}`);
  }

  /** Returns the expression for the site's number in the whole program. */
  addSite(site: SiteInfo): Expression {
    return binary("+", this.own("sites"), num(this.sites.push(site) - 1));
  }

  /** The name under which `gort` exports what a local name is bound to. */
  gortExport(local: string): string | undefined {
    const imported = this.imported.get(local);
    return imported !== undefined && this.imports[imported.source].specifier === "gort"
      ? (imported.name ?? "*")
      : undefined;
  }

  get importsShare(): boolean {
    return [...this.imported.keys()].some((local) => /^(share|\*)$/.test(this.gortExport(local) ?? ""));
  }

  /** Whether any module's items may be shared because of this one. The race detector checks those of a SharedArrayBuffer too. */
  get shares(): boolean {
    return this.importsShare || (this.isForRaces && this.source.includes("SharedArrayBuffer"));
  }

  /** A callee as a message quotes it. */
  textOf(callee: Node): string {
    const text = this.source.slice(callee.loc?.start.index ?? 0, callee.loc?.end.index ?? 0).replace(/\s+/g, " ");
    return text.length > 0 && text.length < 60 ? text : "the callee";
  }

  place(node: Node): string {
    return `${this.file}:${lineOf(node)}:${(node.loc?.start.column ?? 0) + 1}`;
  }

  fail(node: Node, message: string): never {
    throw new CompileError(`${this.place(node)}: ${message}`);
  }

  warn(node: Node, message: string): void {
    this.warnings.push(`${this.place(node)}: warning: ${message}`);
  }
}
