// The compiler: source in, source out.

import { generate } from "@babel/generator";
import { assign, block, declare, dot, id, index, num, type Statement, statement, str, type T, t } from "./ast.ts";
import { markStatements, newDebugInfo } from "./debugging/marks.ts";
import { describeVariables } from "./debugging/variables.ts";
import { desugarHeads } from "./desugar/heads.ts";
import { desugarFunctionDeclarations } from "./desugar/hoisting.ts";
import { desugarMethods } from "./desugar/methods.ts";
import { desugarModuleSyntax } from "./desugar/module-syntax.ts";
import { noteNames } from "./desugar/naming.ts";
import { desugarSharedClasses } from "./desugar/shared-classes.ts";
import { desugarSignatures } from "./desugar/signatures.ts";
import { holdValues } from "./loops/plain.ts";
import { planLoops } from "./loops/plan.ts";
import { unrollLoops } from "./loops/unroll.ts";
import { ALONE, type CompiledModule, CompileError, type Purpose } from "./output.ts";
import { parse } from "./parse.ts";
import { findChanges } from "./passes/changes.ts";
import { check } from "./passes/checks.ts";
import { convertClosures } from "./passes/closures.ts";
import { evaluateParamsAtCall } from "./passes/generators.ts";
import { guardHandlers } from "./passes/handlers.ts";
import { protectHandles } from "./passes/handles.ts";
import { applyIntrinsics } from "./passes/intrinsics.ts";
import { announceSynchronization, trackLines } from "./passes/lines.ts";
import { noteSentLiterals } from "./passes/literals.ts";
import { outlineFunctions } from "./passes/outline.ts";
import { openSlicesInLoops } from "./passes/slice-windows.ts";
import { renameHoisted, rewriteVariables } from "./passes/variables.ts";
import { analyzeScopes } from "./scopes.ts";
import { noteConstants } from "./sharing/constants.ts";
import { shortenItemAccess } from "./sharing/items.ts";
import { watchLostWrites } from "./sharing/lost-writes.ts";
import { markModuleUses } from "./sharing/module-uses.ts";
import { openPrivates } from "./sharing/privates.ts";
import { noteShortcuts } from "./sharing/shortcuts.ts";
import { Storage } from "./storage.ts";
import type { Unit } from "./unit.ts";

export { compileExpression } from "./debugging/expressions.ts";

const DESUGARING = [
  desugarFunctionDeclarations,
  desugarSharedClasses,
  noteNames,
  desugarHeads,
  watchLostWrites,
  openPrivates,
  desugarMethods,
  desugarSignatures,
];
const TRANSFORMS = [
  check,
  noteSentLiterals,
  findChanges,
  noteConstants,
  markModuleUses,
  noteShortcuts,
  planLoops,
  applyIntrinsics,
  outlineFunctions,
  announceSynchronization,
  protectHandles,
  renameHoisted,
  rewriteVariables,
  openSlicesInLoops,
  evaluateParamsAtCall,
  markStatements,
  describeVariables,
  convertClosures,
  holdValues,
  shortenItemAccess,
  unrollLoops,
  guardHandlers,
  trackLines,
];

/** `others` is what the other modules of the program mean for this one. */
export function compile(file: string, source: string, others = ALONE, purpose: Purpose = {}): CompiledModule {
  try {
    const unit = parse(file, source);
    unit.named = others.named;
    desugarModuleSyntax(unit);
    unit.isForRaces = purpose.races === true;
    if (purpose.debugger) unit.debug = newDebugInfo(unit);
    unit.mayShare = others.mayShare || unit.shares;
    unit.given = others.given;
    for (const pass of DESUGARING) pass(unit);
    const storage = new Storage(unit, analyzeScopes(unit));
    for (const pass of TRANSFORMS) pass(unit, storage);
    return print(unit);
  } catch (error) {
    if (error instanceof RangeError && /call stack/.test(error.message))
      throw new CompileError(`${file}: the code is nested too deeply to compile`);
    throw error;
  }
}

function bindImports(unit: Unit): Statement[] {
  const namespace = (source: number): T.Identifier => unit.own(`import${source}`);
  const namespaces = unit.imports.flatMap(({ specifier, isProgram }, i) => {
    if (isProgram || /^gort(\/|$)/.test(specifier))
      return [declare("const", namespace(i), unit.callModule("namespace", num(i)))];
    // A package is loaded in its turn, after this module's hoisted part has run.
    const bind = t.arrowFunctionExpression([id("loaded")], assign(namespace(i), id("loaded")));
    return [declare("let", namespace(i)), statement(unit.callModule("onLoad", num(i), bind))];
  });
  const fromGort = [...unit.imported].flatMap(([local, { source, name }]) => {
    const isDirect =
      name !== undefined && /^gort(\/|$)/.test(unit.imports[source].specifier) && !local.startsWith(unit.prefix);
    return isDirect ? [declare("const", id(local), index(namespace(source), str(name)))] : [];
  });
  return [...namespaces, ...fromGort];
}

function print(unit: Unit): CompiledModule {
  const helpers = t.objectPattern([...unit.helpers].map((name) => t.objectProperty(id(name), unit.own(name))));
  const body = block([
    declare("const", helpers, unit.own("runtime")),
    declare(
      "const",
      t.objectPattern(unit.codes.map((_, i) => t.objectProperty(num(i), unit.code(i)))),
      dot(unit.own("module"), "codes"),
    ),
    declare("const", unit.own("sites"), dot(unit.own("module"), "firstSite")),
    ...bindImports(unit),
    ...unit.hoisted,
    ...unit.program.body,
  ]);
  body.directives = [t.directive(t.directiveLiteral("use strict"))];
  const script = t.program([
    statement(t.functionExpression(null, [unit.own("module"), unit.own("runtime")], body, true, true)),
  ]);
  const { code, map } = generate(script, {
    sourceMaps: true,
    sourceFileName: unit.file,
    compact: false,
    comments: false,
  });
  const { codes, sites, imports, slots, slotLines, shares, edges, changes, warnings, mayResolve, prefix } = unit;
  return {
    code,
    map: JSON.stringify(map),
    codes,
    outline: [...unit.outline.values()],
    sites,
    imports,
    slots,
    slotLines,
    shares,
    edges,
    changes,
    warnings,
    mayResolve,
    prefix,
    aliases: [...unit.aliases],
    debug: unit.debug,
  };
}
