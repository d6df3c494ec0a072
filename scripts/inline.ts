// Expands the runtime's smallest functions where they are called, and its field offsets to numbers.
//
// The source says `get(g, G.top)`, and V8 gets `words[g + 6]`. V8 would inline these itself, but they
// use up its budget for inlining, and all the callers of one function share its type feedback.

import { createContext, runInContext } from "node:vm";
import { type NodePath, parseSync, types as t, traverse } from "@babel/core";
import { generate } from "@babel/generator";

const MAX_NODES = 40;

/** The program as Babel sees it, with its scopes. */
function programOf(file: t.File): NodePath<t.Program> {
  let program: NodePath<t.Program> | undefined;
  traverse(file, {
    Program(path) {
      program = path;
      path.stop();
    },
  });
  return program as NodePath<t.Program>;
}

function contains(root: t.Node, test: (node: t.Node) => boolean): boolean {
  let found = false;
  t.traverseFast(root, (node) => {
    found ||= test(node);
  });
  return found;
}

function size(root: t.Node): number {
  let count = 0;
  t.traverseFast(root, () => count++);
  return count;
}

/** Runs the declarations that need nothing from a thread, and returns the values of those that never change. */
function findConstants(program: t.Program): Map<string, unknown> {
  const context = createContext({});
  const constants = new Map<string, unknown>();
  for (const node of program.body)
    if (t.isFunctionDeclaration(node) && !contains(node, t.isMetaProperty)) runInContext(generate(node).code, context);
  for (const node of program.body) {
    if (!t.isVariableDeclaration(node)) continue;
    try {
      runInContext(generate(node).code, context);
    } catch {
      continue; // It needs the buffer, a setting or an import.
    }
    const [{ id, init }] = node.declarations;
    if (node.kind !== "const" || !t.isIdentifier(id) || !init) continue;
    const isLayout =
      t.isCallExpression(init) && t.isIdentifier(init.callee) && /^(struct|singleton)$/.test(init.callee.name);
    if (isLayout || (/^[A-Z][A-Z_\d$]+$/.test(id.name) && !contains(init, t.isCallExpression)))
      constants.set(id.name, runInContext(id.name, context));
  }
  return constants;
}

function foldConstants(program: NodePath<t.Program>): void {
  for (const [name, value] of findConstants(program.node)) {
    for (const use of program.scope.getBinding(name)?.referencePaths ?? []) {
      const { parent } = use;
      const field =
        t.isMemberExpression(parent) && use.key === "object" && !parent.computed ? parent.property : undefined;
      const known = t.isIdentifier(field) ? Object(value)[field.name] : value;
      if (!Number.isInteger(known) || (field !== undefined && Array.isArray(value))) continue;
      if (t.isObjectProperty(parent)) parent.shorthand = false;
      if (!t.isExportSpecifier(parent))
        (field === undefined ? use : (use.parentPath as NodePath)).replaceWith(t.valueToNode(known));
    }
  }
}

/** V8 does not know that a field holds a boolean, and would test it for every value that counts as false. */
function compareFlags(program: NodePath<t.Program>): void {
  for (const { path, kind, referencePaths } of Object.values(program.scope.bindings)) {
    const init = path.isVariableDeclarator() && kind === "const" ? path.node.init : undefined;
    if (!t.isObjectExpression(init)) continue;
    const isFlag = (name: t.Node): boolean =>
      init.properties.some(
        (field) => t.isObjectProperty(field) && t.isBooleanLiteral(field.value) && t.isNodesEquivalent(field.key, name),
      );
    for (const { parentPath: use } of referencePaths) {
      if (!use?.isMemberExpression({ computed: false }) || !isFlag(use.node.property)) continue;
      if (
        use.key === "test" ||
        use.parentPath.isLogicalExpression() ||
        use.parentPath.isUnaryExpression({ operator: "!" })
      )
        use.replaceWith(t.binaryExpression("===", use.node, t.booleanLiteral(true)));
    }
  }
}

/** An address is below 2³⁰, so V8 need not test its sum for overflow. */
function truncateAddresses(file: t.File): void {
  t.traverseFast(file, (node) => {
    if (
      t.isMemberExpression(node) &&
      t.isIdentifier(node.object, { name: "words" }) &&
      t.isBinaryExpression(node.property, { operator: "+" })
    )
      node.property = t.binaryExpression("|", node.property, t.numericLiteral(0));
  });
}

/** The statements as one expression, if they are simple enough. */
function asExpression(body: t.Statement[]): t.Expression | undefined {
  // The bundler leaves a block, empty or not, for each `if (RACE)`.
  const statements = body.flatMap((statement) => (t.isBlockStatement(statement) ? statement.body : [statement]));
  const parts = statements.map((statement, i) => {
    if (t.isExpressionStatement(statement)) return statement.expression;
    if (t.isReturnStatement(statement) && i === statements.length - 1) return statement.argument;
    if (!t.isIfStatement(statement) || statement.alternate || !t.isExpressionStatement(statement.consequent))
      return undefined;
    return t.logicalExpression("&&", statement.test, statement.consequent.expression);
  });
  if (parts.length === 0 || !parts.every((part) => t.isExpression(part))) return undefined;
  const value = parts.length === 1 ? parts[0] : t.sequenceExpression(parts);
  return t.isReturnStatement(statements.at(-1)) ? value : t.unaryExpression("void", value);
}

interface Macro {
  params: string[];
  body: t.Expression;
}

function asMacro(path: NodePath<t.FunctionDeclaration>): Macro | undefined {
  const { node } = path;
  const body = asExpression(node.body.body);
  if (body === undefined || node.async || node.generator || size(body) > MAX_NODES) return undefined;
  if (!node.params.every((param) => t.isIdentifier(param) && path.scope.getBinding(param.name)?.constant))
    return undefined;
  const hasScope = contains(
    body,
    (inner) =>
      t.isFunction(inner) ||
      t.isMetaProperty(inner) ||
      t.isThisExpression(inner) ||
      t.isObjectExpression(inner) ||
      t.isNewExpression(inner) ||
      t.isIdentifier(inner, { name: "arguments" }),
  );
  return hasScope ? undefined : { params: node.params.map((param) => (param as t.Identifier).name), body };
}

/** A copy of an expression, with each variable replaced by what `replace` gives for its name. */
function substitute(node: t.Node, replace: (name: string) => t.Expression): t.Node {
  if (t.isIdentifier(node)) return replace(node.name);
  const copy = t.cloneNode(node, false, true) as t.Node & Record<string, t.Node | t.Node[]>;
  for (const key of t.VISITOR_KEYS[node.type]) {
    const child = copy[key];
    if (
      !child ||
      (key === "property" && t.isMemberExpression(node, { computed: false })) ||
      (key === "property" && t.isOptionalMemberExpression(node, { computed: false }))
    )
      continue;
    copy[key] = Array.isArray(child) ? child.map((item) => substitute(item, replace)) : substitute(child, replace);
  }
  return copy;
}

/** Arguments other than constants go through temporaries, so each is evaluated once and in order. */
function expand(call: NodePath<t.CallExpression>, { params, body }: Macro, temporary: () => t.Identifier): void {
  const args = call.node.arguments;
  if (call.key === "callee" || args.length !== params.length || !args.every((arg) => t.isExpression(arg))) return;
  let isShadowed = false;
  substitute(body, (name) => {
    isShadowed ||= !params.includes(name) && call.scope.getBinding(name)?.scope.path.isProgram() === false;
    return t.identifier(name);
  });
  if (isShadowed) return;
  const assignments: t.Expression[] = [];
  const values = args.map((arg) => {
    if (
      t.isNumericLiteral(arg) ||
      (t.isIdentifier(arg) && (arg.name.startsWith("_t") || call.scope.getBinding(arg.name)?.constant))
    )
      return arg;
    const holder = temporary();
    assignments.push(t.assignmentExpression("=", holder, arg));
    return holder;
  });
  const expanded = substitute(body, (name) =>
    t.cloneNode(values[params.indexOf(name)] ?? t.identifier(name)),
  ) as t.Expression;
  call.replaceWith(assignments.length === 0 ? expanded : t.sequenceExpression([...assignments, expanded]));
}

export function inline(code: string): string {
  const file = parseSync(code, { configFile: false, babelrc: false, sourceType: "module" }) as t.File;
  const program = programOf(file);
  foldConstants(program);
  compareFlags(program);

  const macros = new Map<string, Macro | undefined>();
  let temporaries = 0;
  /** A function is judged by its size after its own calls are expanded. */
  function macroFor(name: string): Macro | undefined {
    const path = program.scope.getBinding(name)?.path;
    if (!macros.has(name) && path?.isFunctionDeclaration()) {
      macros.set(name, undefined); // So that recursion ends.
      expandCallsIn(path);
      macros.set(name, asMacro(path));
    }
    return macros.get(name);
  }
  function expandCallsIn(root: NodePath): void {
    root.traverse({
      CallExpression: {
        exit(call) {
          const { callee } = call.node;
          const owner = call.getFunctionParent()?.node;
          const macro =
            t.isIdentifier(callee) && call.scope.getBinding(callee.name)?.scope.path.isProgram()
              ? macroFor(callee.name)
              : undefined;
          if (
            macro === undefined ||
            !t.isBlockStatement(owner?.body) ||
            !call.findParent(({ node }) => node === owner.body)
          )
            return;
          const own = new Map<string, t.Identifier>();
          const temporary = (): t.Identifier => declare(owner, `_t${temporaries++}`);
          // The temporaries inside the macro's body become the caller's.
          const body = substitute(macro.body, (name) => {
            if (name.startsWith("_t") && !own.has(name)) own.set(name, temporary());
            return t.cloneNode(own.get(name) ?? t.identifier(name));
          }) as t.Expression;
          expand(call, { ...macro, body }, temporary);
          call.skip();
        },
      },
    });
  }
  const declared = new Map<t.Function, string[]>();
  function declare(owner: t.Function, name: string): t.Identifier {
    declared.set(owner, [...(declared.get(owner) ?? []), name]);
    return t.identifier(name);
  }

  for (const statement of program.get("body")) {
    if (statement.isFunctionDeclaration()) macroFor((statement.node.id as t.Identifier).name);
    else expandCallsIn(statement);
  }
  for (const [owner, names] of declared)
    (owner.body as t.BlockStatement).body.unshift(
      t.variableDeclaration(
        "var",
        names.map((name) => t.variableDeclarator(t.identifier(name))),
      ),
    );
  truncateAddresses(file);
  return generate(file, { comments: false }).code;
}
