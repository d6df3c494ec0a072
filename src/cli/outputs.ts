import { resolve } from "node:path";
import { UsageError } from "../runtime/common/protocol.ts";
import { checkWritable } from "../runtime/host/diagnostics/output-file.ts";
import type { Flags } from "./flags.ts";

/** Checks the files that these flags name, if they are given, before anything runs. */
export function checkOutputs(flags: Flags, names: string[], programs: (string | undefined)[]): void {
  const given = names.filter((name) => flags.has(name));
  const paths = given.map((name) => resolve(flags.text(name) as string));
  for (const [i, path] of paths.entries()) {
    const isProgram = programs.some((program) => program !== undefined && resolve(program) === path);
    if (isProgram || paths.indexOf(path) < i)
      throw new UsageError(`--${given[i]} would overwrite ${isProgram ? "the program" : "another output"}: ${path}`);
    checkWritable(path);
  }
}
