// Parses a module and takes TypeScript out of it, after noting the types that later passes use.

import babel from "@babel/core";
import decorators from "@babel/plugin-proposal-decorators";
import typeScript from "@babel/plugin-transform-typescript";
import { contains, isField, keyName, type Node, type T, t, walk } from "./ast.ts";
import { finishNamespaces, prepareNamespaces } from "./desugar/namespaces.ts";
import { prepareTypeScript } from "./desugar/typescript.ts";
import { CompileError } from "./output.ts";
import { type FieldKind, Unit } from "./unit.ts";

export const BABEL_OPTIONS = {
  babelrc: false,
  configFile: false,
  browserslistConfigFile: false,
  cloneInputAst: false,
  highlightCode: false,
};

export function parse(file: string, source: string): Unit {
  const isTypeScript = /\.[cm]?ts$/i.test(file);
  try {
    const syntax = [
      "decorators",
      "decoratorAutoAccessors",
      "explicitResourceManagement",
      ...(isTypeScript ? ["typescript"] : []),
    ];
    const parserOpts = { plugins: syntax, attachComment: false, createImportExpressions: true } as babel.ParserOptions;
    const ast = babel.parseSync(source, {
      ...BABEL_OPTIONS,
      filename: file,
      sourceType: "module",
      parserOpts,
    }) as T.File;
    ast.program.interpreter = null;
    const unit = new Unit(file, source, ast.program);
    noteTypes(unit, isTypeScript);
    if (isTypeScript) prepareTypeScript(unit);
    const namespaces = prepareNamespaces(unit);
    const plugins: babel.PluginItem[] = [];
    if (isTypeScript) plugins.push([typeScript, { allowDeclareFields: true }]);
    if (contains(ast.program, (node) => node.type === "Decorator" || node.type === "ClassAccessorProperty")) {
      plugins.push([decorators, { version: "2023-11" }]);
    }
    if (plugins.length > 0)
      babel.transformFromAstSync(ast, source, { ...BABEL_OPTIONS, filename: file, plugins, code: false });
    finishNamespaces(ast, namespaces);
    return unit;
  } catch (error) {
    throw asCompileError(file, error as Error);
  }
}

/** Babel's messages start with the file, and end with an excerpt whose `>` marks the line. */
function asCompileError(file: string, error: Error & { loc?: { line: number; column: number } }): Error {
  if (error instanceof RangeError || error instanceof CompileError) return error;
  const [summary, ...excerpt] = error.message.replace(`${file}: `, "").split("\n");
  const line = error.loc?.line ?? /^> *(\d+)/m.exec(error.message)?.[1] ?? 1;
  const marked = excerpt.findIndex((text) => text.startsWith(">"));
  const shown = marked < 0 ? [] : excerpt.slice(marked, marked + 2).filter((text) => text.length < 200);
  return new CompileError(
    [`${file}:${line}:${(error.loc?.column ?? 0) + 1}: ${summary.replace(/ \(\d+:\d+\):?$/, "")}`, ...shown].join("\n"),
  );
}

const PRIMITIVE_TYPE = /^TS(Number|String|Boolean|BigInt|Null|Undefined)Keyword$|^TSLiteralType$/;
const PRIMITIVE_LITERAL = /^(Numeric|String|Boolean|BigInt|Template)Literal$/;

function annotationOf(node: Node): Node | undefined {
  return (node as { typeAnnotation?: T.TSTypeAnnotation | null }).typeAnnotation?.typeAnnotation;
}

function isPrimitiveType(type: Node): boolean {
  return type.type === "TSUnionType" ? type.types.every(isPrimitiveType) : PRIMITIVE_TYPE.test(type.type);
}

function literalType(value: Node | null | undefined): string {
  if (t.isIdentifier(value, { name: "Infinity" })) return "NumericLiteral";
  return value?.type === "UnaryExpression" && value.operator === "-"
    ? literalType(value.argument)
    : (value?.type ?? "");
}

function fieldKind(declared: Node, value: Node | null | undefined, isTypeScript: boolean): FieldKind {
  if (!isTypeScript || (declared as { optional?: boolean }).optional) return "value";
  const type = annotationOf(declared)?.type ?? literalType(value);
  if (type === "TSNumberKeyword" || type === "NumericLiteral") return "number";
  return type === "TSBooleanKeyword" || type === "BooleanLiteral" ? "boolean" : "value";
}

function noteTypes(unit: Unit, isTypeScript: boolean): void {
  walk(unit.program, (node) => {
    const type = annotationOf(node);
    if (node.type === "Identifier" && type !== undefined && isPrimitiveType(type)) unit.typedPrimitive.add(node);
    if (isTypeScript && node.type === "VariableDeclarator" && annotationOf(node.id) === undefined) {
      if (PRIMITIVE_LITERAL.test(literalType(node.init))) unit.typedPrimitive.add(node.id);
    }
    if (node.type === "ClassBody") unit.declaredFields.set(node, fieldsOf(node, isTypeScript));
  });
}

function fieldsOf(body: T.ClassBody, isTypeScript: boolean): [string, FieldKind][] {
  const fields: [string, FieldKind][] = [];
  for (const member of body.body) {
    if (isField(member) && !member.static && !(member as T.ClassProperty).abstract) {
      const name = keyName(member);
      if (name !== undefined) fields.push([name, fieldKind(member, member.value, isTypeScript)]);
    } else if (t.isClassMethod(member, { kind: "constructor" })) {
      for (const param of member.params) {
        if (param.type !== "TSParameterProperty") continue;
        const { parameter } = param;
        const [declared, value] =
          parameter.type === "AssignmentPattern" ? [parameter.left, parameter.right] : [parameter, undefined];
        fields.push([(declared as T.Identifier).name, fieldKind(declared, value, true)]);
      }
    }
  }
  return fields;
}
