// A program module is an ES module. One that turns out to be CommonJS is told what to change.

import { CompileError } from "../../../compiler/output.ts";
import { framesOfThrown } from "../../../diag/stacks/error-stacks.ts";

const CURES: Record<string, string> = {
  require: 'write `import { x } from "y"`',
  module: "write `export async function main() {}`",
  exports: "write `export async function main() {}`, or if this file is a build's output, run its source",
  __dirname: "write `import.meta.dirname`",
  __filename: "write `import.meta.filename`",
};

/** For what a module's top level has thrown. */
export function explainCommonJS(error: unknown, file: string): unknown {
  const name = error instanceof ReferenceError ? /^(\w+) is not defined$/.exec(error.message)?.[1] : undefined;
  const [frame] = name !== undefined && Object.hasOwn(CURES, name) ? framesOfThrown(error) : [];
  if (frame?.file !== file) return error;
  return new CompileError(
    `${file}:${frame.line}: \`${name}\` is CommonJS, and a gort program is made of ES modules: ${CURES[name as string]}. ` +
      "Code that must stay CommonJS can be imported from a .cjs file. It is not compiled, so its functions stay on their thread.",
  );
}
