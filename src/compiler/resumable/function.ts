// Makes an async function resumable: lowers it to steps, finds what is live, and puts a signature and its variables
// around the statements that emit.ts writes.

import {
  block,
  bool,
  contains,
  type Expression,
  id,
  list,
  located,
  nothing,
  num,
  type Statement,
  type T,
  t,
  walk,
} from "../ast.ts";
import { callerParams, heldStore, heldValue, recordParts } from "../loops/records.ts";
import type { Unit } from "../unit.ts";
import { Builder } from "./builder.ts";
import { findCounters } from "./counters.ts";
import { Emitter, type FunctionFacts } from "./emit.ts";
import { findLiveVariables } from "./liveness.ts";
import { Statements } from "./statements.ts";
import { type Step, someStep } from "./steps.ts";

export interface Bodies {
  body: T.FunctionExpression;
  /** A small function with no loop has a second form for calls, which cannot be resumed. V8 inlines that one. */
  entry?: T.FunctionExpression;
}

const MAX_ENTRY_NODES = 160;

function deservesEntry(fn: T.Function, steps: Step[], { isLocal }: FunctionFacts): boolean {
  if (isLocal || someStep(steps, ({ kind }) => kind === "loop") || !someStep(steps, ({ kind }) => kind === "await"))
    return false;
  let nodes = 0;
  walk(fn.body, () => ++nodes <= MAX_ENTRY_NODES);
  return (
    nodes <= MAX_ENTRY_NODES &&
    !contains(fn.body, (node) => t.isFunction(node) || t.isClass(node) || t.isTaggedTemplateExpression(node))
  );
}

export function makeResumable(unit: Unit, fn: T.Function, facts: FunctionFacts): Bodies {
  const params = fn.params as (T.Identifier | T.RestElement)[];
  const paramNames = params.map(
    (param) => ((param.type === "RestElement" ? param.argument : param) as T.Identifier).name,
  );
  const builder = new Builder(unit);
  builder.origin = fn;
  const steps = builder.collect(() => new Statements(builder).lower(fn.body as T.BlockStatement));
  const locals = [...new Set([...facts.captures, ...builder.locals])].filter((name) => !paramNames.includes(name));
  const live = findLiveVariables(unit, steps, [...locals, ...paramNames, unit.own("self").name]);
  const liveAtEntry = new Set(live.namesOf(live.atEntry));
  const counters = findCounters(steps);
  const holder = unit.loops.holders.get(fn);
  const extraParams = (): T.Identifier[] => (holder === undefined ? [] : callerParams(unit, holder, params.length));
  for (const { records, stores, live: held } of builder.holdings) {
    const names = live.namesOf(held).filter((name) => !facts.primitives?.has(name));
    const caller = (): Expression => unit.callHelper("callerAt", unit.own("depth"), ...extraParams().slice(-1));
    for (const record of records)
      record.properties = recordParts(caller(), [...names.map(heldValue), ...stores.map(heldStore)]);
  }

  const shown = facts.shown?.filter((name) => locals.includes(name) || paramNames.includes(name));
  const emitter = new Emitter(unit, { ...facts, shown }, unit.titles.get(fn) ?? "", counters, live, steps);
  const usesSelf = (fn.body as T.BlockStatement).body.some(
    (node) =>
      t.isVariableDeclaration(node) && t.isIdentifier(node.declarations[0].init, { name: unit.own("self").name }),
  );
  const args = params.map((param, i) =>
    param.type === "RestElement" ? t.spreadElement(unit.callHelper("itemsOf", id(paramNames[i]))) : id(paramNames[i]),
  );
  const variables = (): Statement =>
    t.variableDeclaration("let", [
      t.variableDeclarator(unit.own("at"), num(0)),
      t.variableDeclarator(unit.own("awaiting"), bool(false)),
      t.variableDeclarator(unit.own("outcome"), unit.own("self")),
      // V8 knows a variable of the module to be constant only outside a loop.
      ...(emitter.pollsInLoop ? [t.variableDeclarator(unit.own("requests"), unit.helper("poll"))] : []),
      ...locals.map((name) =>
        t.variableDeclarator(id(name), counters.has(name) && !liveAtEntry.has(name) ? num(0) : null),
      ),
    ]);
  const emit = (): T.FunctionExpression => {
    const body = emitter.body(steps);
    const prologue = emitter.prologue(usesSelf ? unit.own("self") : nothing(), list(args));
    const signature = [unit.own("depth"), unit.own("closure"), unit.own("self"), ...params, ...extraParams()];
    // A profile finds the function by the number in this name.
    const name = unit.own(`body${facts.code}`);
    return located(
      t.functionExpression(name, signature, block([variables(), located(prologue, fn), ...forDebugger(unit), ...body])),
      fn,
    );
  };
  const body = emit();
  if (!deservesEntry(fn, steps, facts)) return { body };
  emitter.isEntryOnly = true;
  return { body, entry: t.cloneNode(emit()) };
}

/** A step goes on where its goroutine does, on whichever thread that is. */
function forDebugger(unit: Unit): Statement[] {
  if (unit.debug === undefined) return [];
  return [t.ifStatement(unit.callHelper("isStepped", unit.own("depth")), t.debuggerStatement())];
}
