// For a debugger: the program's variables, where each is in scope, and what it has become.

import { forEachChild, id, isResumable, list, type Node, statement, t } from "../ast.ts";
import type { Span, VariableInfo } from "../output.ts";
import { type Binding, declarationOf } from "../scopes.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

/** A block that the compiler has made reaches as far as the nearest node of the source around it. */
function spansOf(unit: Unit): Map<Node, Span> {
  const spans = new Map<Node, Span>();
  const visit = (node: Node, outer: Span): void => {
    const span = node.loc && node !== unit.program ? { start: node.loc.start.index, end: node.loc.end.index } : outer;
    spans.set(node, span);
    forEachChild(node, (child) => visit(child, span));
  };
  visit(unit.program, { start: 0, end: unit.source.length });
  return spans;
}

/** Undefined for a variable of the compiler's own. */
function nameOf(unit: Unit, { name }: Binding): string | undefined {
  if (name === unit.own("this").name) return "this";
  const written = unit.aliases.get(name) ?? name;
  return written.startsWith(unit.prefix) ? undefined : written;
}

export function describeVariables(unit: Unit, storage: Storage): void {
  const { debug } = unit;
  if (debug === undefined) return;
  const spans = spansOf(unit);
  const holderOf = (binding: Binding): string => {
    const from = binding.kind === "import" ? unit.imported.get(binding.name) : undefined;
    return from === undefined ? binding.name : unit.own(`import${from.source}`).name;
  };
  const describe = (binding: Binding, span: Span, isCaptured?: boolean): VariableInfo => {
    const imported = binding.kind === "import" ? unit.imported.get(binding.name)?.name : undefined;
    const access =
      imported !== undefined ? `[${JSON.stringify(imported)}]` : storage.needsCell(binding) ? ".value" : "";
    return { name: nameOf(unit, binding) as string, code: holderOf(binding) + access, ...span, isCaptured };
  };
  const isShown = (binding: Binding): boolean =>
    binding.kind !== "uninitialized" && nameOf(unit, binding) !== undefined;

  for (const [node, { bindings, captures }] of storage.scopes.ownerOf) {
    const whole = spans.get(node);
    const isModule = node === unit.program;
    if (whole === undefined || !(isModule || (node.loc && !unit.plain.has(node)))) continue;
    const [own, outer] = [bindings.filter(isShown), [...captures].filter(isShown)];
    const scopeOf = (binding: Binding): Span => {
      const { start, end } = spans.get(binding.scope) ?? whole;
      const declared = binding.kind === "let" || binding.kind === "const" ? declarationOf(binding)?.loc : undefined;
      return { start: (binding.isModuleLevel ? undefined : declared?.start.index) ?? start, end };
    };
    debug.functions.push({
      ...whole,
      title: isModule ? "init" : (unit.titles.get(node) ?? "<fields>"),
      variables: [
        ...outer.map((each) => describe(each, whole, true)),
        ...own.map((each) => describe(each, scopeOf(each))),
      ],
      hidesThis: isResumable(node) || t.isArrowFunctionExpression(node),
    });
    unit.shown.set(
      node,
      [...outer, ...own].map(({ name }) => name),
    );
    // V8 lets another function see only those variables of the module that some function mentions.
    const holders = own.filter(({ isModuleLevel }) => isModuleLevel).map((binding) => id(holderOf(binding)));
    if (isModule) unit.hoisted.push(statement(t.arrowFunctionExpression([], list(holders))));
  }
}
