// Takes imports and exports out of a module, and orders its top level: what is hoisted, the point
// where the loader evaluates the imports, and then the rest.

import {
  boundNames,
  declare,
  dot,
  type Expression,
  id,
  lineOf,
  located,
  rewrite,
  type Statement,
  statement,
  str,
  type T,
  t,
  walk,
} from "../ast.ts";
import { isProgramPath } from "../output.ts";
import type { Unit } from "../unit.ts";
import { functionAsVariable } from "./hoisting.ts";
import { guardMain } from "./main-calls.ts";

type Importing = T.ImportDeclaration | T.ExportAllDeclaration | T.ExportNamedDeclaration;
type Exports = [name: string, value: Expression][];

const nameOf = (name: T.Identifier | T.StringLiteral): string => (name.type === "Identifier" ? name.name : name.value);

export function desugarModuleSyntax(unit: Unit): void {
  const { exported } = unit;
  const body = unit.program.body.flatMap((node) => withoutModuleSyntax(unit, node, exported));
  const functions = body
    .filter((node) => node.type === "FunctionDeclaration")
    .map((node) => functionAsVariable(node, "let"));
  const getters = exported.map(([name, value]) => {
    const getter = t.arrowFunctionExpression([], value);
    unit.plain.add(getter);
    return t.arrayExpression([str(name), getter]);
  });
  const rest = body.filter((node) => node.type !== "FunctionDeclaration").map(classAsVariable);
  unit.program.body = [
    ...functions,
    statement(unit.callModule("export", t.arrayExpression(getters))),
    unit.linked,
    ...rest,
  ];

  for (const node of unit.program.body) {
    if (node.type !== "VariableDeclaration") continue;
    for (const { id: target, init } of node.declarations) {
      if (target.type === "Identifier" && (t.isFunction(init) || t.isClass(init))) unit.statics.add(init);
    }
  }
  const [, main = id("main")] = exported.find(([name]) => name === "main") ?? [];
  guardMain(unit, (main as T.Identifier).name);
  unit.mayResolve = mayResolve(unit.program);
  rewrite(unit.program, (node) => {
    if (node.type === "ImportExpression")
      return located(unit.callModule("import", node.source, ...(node.options ? [node.options] : [])), node);
    if (node.type === "MetaProperty" && node.meta.name === "import") return dot(unit.own("module"), "meta");
    return node.type === "ClassDeclaration" ? classAsVariable(node) : undefined;
  });
}

function mayResolve(program: T.Program): boolean {
  let found = false;
  walk(program, (node) => {
    const isOtherField =
      t.isMemberExpression(node, { computed: false }) && !t.isIdentifier(node.property, { name: "resolve" });
    found ||= node.type === "MetaProperty" && node.meta.name === "import";
    return !(isOtherField && t.isMetaProperty(node.object));
  });
  return found;
}

function classAsVariable(node: Statement): Statement {
  if (node.type !== "ClassDeclaration") return node;
  const name = node.id as T.Identifier;
  return located(
    declare("let", name, located(t.classExpression(id(name.name), node.superClass, node.body), node)),
    node,
  );
}

function addImport(unit: Unit, node: Importing): number {
  const attributes = Object.fromEntries((node.attributes ?? []).map(({ key, value }) => [nameOf(key), value.value]));
  const specifier = (node.source as T.StringLiteral).value;
  return (
    unit.imports.push({
      specifier,
      isProgram: isProgramPath(specifier) || unit.named.includes(specifier),
      line: lineOf(node),
      names: [],
      attributes,
      reexportsAll: node.type === "ExportAllDeclaration",
    }) - 1
  );
}

function withoutModuleSyntax(unit: Unit, node: Statement, exported: Exports): Statement[] {
  switch (node.type) {
    case "ImportDeclaration": {
      const source = addImport(unit, node);
      for (const specifier of node.specifiers) {
        const name = specifier.type === "ImportSpecifier" ? nameOf(specifier.imported) : "default";
        unit.imported.set(
          specifier.local.name,
          specifier.type === "ImportNamespaceSpecifier" ? { source } : { source, name },
        );
      }
      return [];
    }
    case "ExportAllDeclaration":
      addImport(unit, node);
      return [];
    case "ExportNamedDeclaration":
      return namedExports(unit, node, exported);
    case "ExportDefaultDeclaration":
      return [defaultExport(unit, node.declaration, exported)];
    default:
      return [node];
  }
}

function namedExports(unit: Unit, node: T.ExportNamedDeclaration, exported: Exports): Statement[] {
  const { declaration } = node;
  if (declaration) {
    const names = t.isFunctionDeclaration(declaration) ? [declaration.id as T.Identifier] : boundNames(declaration);
    for (const { name } of names) exported.push([name, id(name)]);
    return [declaration];
  }
  const source = node.source ? addImport(unit, node) : undefined;
  for (const specifier of node.specifiers) {
    const name = specifier.type === "ExportSpecifier" ? nameOf(specifier.local) : undefined;
    const local = source === undefined ? (name as string) : unit.fresh("reexport");
    if (source !== undefined) unit.imported.set(local, { source, name });
    exported.push([nameOf(specifier.exported), id(local)]);
  }
  return [];
}

function defaultExport(
  unit: Unit,
  declaration: T.ExportDefaultDeclaration["declaration"],
  exported: Exports,
): Statement {
  const isDeclaration = t.isFunctionDeclaration(declaration) || t.isClassDeclaration(declaration);
  if (isDeclaration && declaration.id) {
    exported.push(["default", id(declaration.id.name)]);
    return declaration;
  }
  const local = unit.own("default");
  exported.push(["default", id(local.name)]);
  if (t.isFunctionDeclaration(declaration)) return Object.assign(declaration, { id: local });
  return located(declare("const", local, t.toExpression(declaration as Expression)), declaration);
}
