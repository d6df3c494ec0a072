// TypeScript's namespaces. Babel refuses `export let` in one, and does not let one block of a namespace
// use what another exports. Both need the namespace's object, whose name may be shadowed inside it. So each
// block that needs it gets a variable first, which is bound when Babel has made a function of the block.

import babel from "@babel/core";
import {
  assign,
  boundNames,
  declare,
  dot,
  id,
  located,
  type Node,
  num,
  type Statement,
  statement,
  str,
  type T,
  t,
  walk,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

export interface NamespaceBlock {
  self: T.VariableDeclaration;
  /** What only the other blocks of its namespace export. */
  borrowed: Set<string>;
}

function exportedNames(members: Statement[]): string[] {
  return members.flatMap((member) => {
    const declaration = member.type === "ExportNamedDeclaration" ? member.declaration : undefined;
    if (declaration?.type === "VariableDeclaration") return boundNames(declaration).map(({ name }) => name);
    const isValue = /^(Function|Class|TSEnum|TSModule)Declaration$/.test(declaration?.type ?? "");
    return isValue ? [((declaration as T.FunctionDeclaration).id as T.Identifier).name] : [];
  });
}

/** By the namespace's full name. */
function findBlocks(program: T.Program): Map<string, T.TSModuleBlock[]> {
  const found = new Map<string, T.TSModuleBlock[]>();
  const visit = (node: Node | null | undefined, path: string): void => {
    if (node?.type === "ExportNamedDeclaration") visit(node.declaration, path);
    if (node?.type !== "TSModuleDeclaration" || node.declare || !node.body || node.id.type !== "Identifier") return;
    const name = `${path}.${node.id.name}`;
    if (node.body.type !== "TSModuleBlock") return visit(node.body, name);
    found.set(name, [...(found.get(name) ?? []), node.body]);
    for (const member of node.body.body) visit(member, name);
  };
  for (const node of program.body) visit(node, "");
  return found;
}

/** Before Babel's transform. */
export function prepareNamespaces(unit: Unit): NamespaceBlock[] {
  return [...findBlocks(unit.program).values()].flatMap((blocks) => {
    const exported = blocks.map(({ body }) => exportedNames(body));
    return blocks.flatMap((block, i) => {
      const borrowed = new Set(exported.flat().filter((name) => !exported[i].includes(name)));
      const self = declare("const", id(unit.fresh("namespace")), num(0));
      const members = block.body.flatMap((member) => withAccessors(unit, nameOf(self), member));
      const isNeeded = members.length > block.body.length || (borrowed.size > 0 && members.length > 0);
      block.body = isNeeded ? [self, ...members] : members;
      return isNeeded ? [{ self, borrowed }] : [];
    });
  });
}

const nameOf = (self: T.VariableDeclaration): string => (self.declarations[0].id as T.Identifier).name;

function withAccessors(unit: Unit, namespace: string, member: Statement): Statement[] {
  const declaration = member.type === "ExportNamedDeclaration" ? member.declaration : member;
  if (declaration?.type !== "VariableDeclaration" || declaration.declare) return [member];
  const names = boundNames(declaration).map(({ name }) => name);
  const isVariable = declaration.kind !== "const";
  if (isVariable || declaration.declarations.some(({ init }) => init?.type === "NewExpression"))
    unit.warn(
      declaration,
      `a namespace runs on every thread, so each has its own \`${names[0]}\`. To have one, declare it at the top level of the module.`,
    );
  if (!isVariable || member === declaration) return [member];
  const accessors = names.map((name) => {
    const get = t.arrowFunctionExpression([], id(name));
    const set = t.arrowFunctionExpression([unit.own("next")], assign(id(name), unit.own("next")));
    return located(statement(unit.callHelper("exportVariable", id(namespace), str(name), get, set)), member);
  });
  return [declaration, ...accessors];
}

/** After Babel's transform. */
export function finishNamespaces(ast: T.File, blocks: NamespaceBlock[]): void {
  if (blocks.length === 0) return;
  const bySelf = new Map(blocks.map((block) => [nameOf(block.self), block]));
  const blockOf = new Map<Node, NamespaceBlock>();
  walk(ast.program, (node) => {
    const first =
      node.type === "FunctionExpression"
        ? node.body.body.find((member) => bySelf.get(boundNames(member)[0]?.name))
        : undefined;
    if (first === undefined) return;
    const [declarator] = (first as T.VariableDeclaration).declarations;
    declarator.init = id(((node as T.FunctionExpression).params[0] as T.Identifier).name);
    blockOf.set(node, bySelf.get((declarator.id as T.Identifier).name) as NamespaceBlock);
  });
  if (blocks.some(({ borrowed }) => borrowed.size > 0)) borrowNames(ast, blockOf);
}

function borrowNames(ast: T.File, blockOf: Map<Node, NamespaceBlock>): void {
  babel.traverse.cache.clear();
  babel.traverse(ast, {
    Identifier(path) {
      const { node, parent } = path;
      const isVariable =
        t.isReferenced(node, parent, path.parentPath.parent) ||
        t.isBinding(node, parent, path.parentPath.parent) ||
        (path.parentPath.parentPath?.isObjectPattern() && path.key === "value");
      const inside = isVariable
        ? path.findParent((outer) => blockOf.get(outer.node)?.borrowed.has(node.name) === true)
        : null;
      const declaredIn = path.scope.getBinding(node.name)?.scope.path;
      if (inside === null || declaredIn === inside || declaredIn?.isDescendant(inside)) return;
      if (parent.type === "ObjectProperty") parent.shorthand = false;
      const member = located(dot(id(nameOf((blockOf.get(inside.node) as NamespaceBlock).self)), node.name), node);
      path.replaceWith(member);
      path.skip();
    },
  });
}
