// Makes a bundle of the stress build a function, so that one thread can load a runtime more than once. It returns the
// bundle's `start`, and the means to put back its top-level variables (see src/stress/thread/checkpoint.ts). No line moves.
//
// What a weak collection or a private field says about an object cannot be listed, and the object may outlive an
// execution. So those are made anew, with whatever is declared from them.

import { parseSync, types as t } from "@babel/core";

/** The runtime's own functions have the first stamp from the start, and the second knows which execution it is from. */
const KEPT = ["Stamped", "Resource"];

function namesIn(node: t.Node): string[] {
  return Object.keys(t.getBindingIdentifiers(node, false, true));
}

function isAboutOutsiders({ id, init }: t.VariableDeclarator, renewed: Set<string>): boolean {
  if (t.isClassExpression(init))
    return t.isIdentifier(init.superClass, { name: "Stamp" }) && !KEPT.includes(namesIn(id)[0]);
  if (t.isNewExpression(init)) return t.isIdentifier(init.callee) && /^Weak(Map|Set)$/.test(init.callee.name);
  const source = t.isMemberExpression(init) ? init.object : init;
  return t.isIdentifier(source) && renewed.has(source.name);
}

export function asFunction(bundle: string): string {
  const { body } = (parseSync(bundle, { babelrc: false, configFile: false }) as t.File).program;
  const textOf = (node: t.Node): string => bundle.slice(node.start as number, node.end as number);
  const constants: string[] = [];
  const variables: string[] = [];
  const renewed = new Set<string>();
  const renewals: string[] = [];
  const edits: [node: t.Node, length: number, text: string][] = [];
  for (const node of body) {
    if (t.isExportNamedDeclaration(node)) edits.push([node, textOf(node).length, ""]);
    if (t.isClassDeclaration(node)) constants.push(...namesIn(node));
    if (!t.isVariableDeclaration(node)) continue;
    if (node.declarations.some((declarator) => isAboutOutsiders(declarator, renewed))) {
      for (const name of namesIn(node)) renewed.add(name);
      renewals.push(...node.declarations.map((declarator) => `(${textOf(declarator)});`));
      edits.push([node, node.kind.length, "let".padEnd(node.kind.length)]);
    } else (node.kind === "let" ? variables : constants).push(...namesIn(node));
  }
  let text = bundle;
  for (const [{ start }, length, replacement] of edits.reverse())
    text = text.slice(0, start as number) + replacement + text.slice((start as number) + length);
  const head = body.findLast((node) => t.isImportDeclaration(node))?.end as number;
  return `${text.slice(0, head)} export default function load() {${text.slice(head)}
return {
  start,
  constants: [${constants}],
  variables: () => [${variables}],
  renewed: () => [${[...renewed]}],
  reset(_values) { [${variables}] = _values; ${renewals.join("\n")} },
};
}
`;
}
