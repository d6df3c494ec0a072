// What a user types into a debugger, as code for a compiled frame.

import babel from "@babel/core";
import { generate } from "@babel/generator";
import typeScript from "@babel/plugin-transform-typescript";
import { type Expression, type T, t } from "../ast.ts";
import { BABEL_OPTIONS } from "../parse.ts";

function parse(text: string): T.File {
  const parserOpts = { plugins: ["typescript"], errorRecovery: true } as babel.ParserOptions;
  return babel.parseSync(text, { ...BABEL_OPTIONS, sourceType: "script", parserOpts }) as T.File;
}

/** `variables` has the compiled code for each name in scope. Text that cannot be parsed is left for V8 to refuse. */
export function compileExpression(text: string, variables: Map<string, string>): string {
  const codeFor = (name: string): Expression | undefined => {
    const code = variables.get(name);
    return code === undefined || code === name
      ? undefined
      : (parse(code).program.body[0] as T.ExpressionStatement).expression;
  };
  const replace = (path: babel.NodePath, name: string): void => {
    const code = codeFor(name);
    if (code === undefined) return;
    if (t.isObjectProperty(path.parent)) path.parent.shorthand = false;
    path.replaceWith(
      path.key === "callee" && t.isMemberExpression(code) ? t.sequenceExpression([t.numericLiteral(0), code]) : code,
    );
    path.skip();
  };
  const visitor: babel.Visitor = {
    Identifier(path) {
      const { name } = path.node;
      const isVariable = path.isReferencedIdentifier() || (path as babel.NodePath).isBindingIdentifier();
      if (isVariable && !(path as babel.NodePath).scope.hasBinding(name, true)) replace(path, name);
    },
    ThisExpression(path) {
      if (!path.findParent((outer) => outer.isClass() || (outer.isFunction() && !outer.isArrowFunctionExpression())))
        replace(path, "this");
    },
  };
  try {
    const ast = parse(text);
    babel.transformFromAstSync(ast, text, {
      ...BABEL_OPTIONS,
      plugins: [typeScript],
      code: false,
      sourceType: "script",
    });
    babel.traverse(ast, visitor);
    return generate(ast).code.replace(/;$/, "");
  } catch (error) {
    if ((error as { code?: string }).code !== "BABEL_PARSE_ERROR") throw error;
    return text;
  }
}
