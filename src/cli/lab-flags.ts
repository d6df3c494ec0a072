// What the commands that measure have in common.

import { describeFailure, type Failure } from "../lab/benchmark-files.ts";
import { warningsNow } from "../lab/machine.ts";
import { findFile, findPolicy } from "../runtime/common/find-file.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { checkWritable } from "../runtime/host/diagnostics/output-file.ts";
import { parseWhole } from "../runtime/host/options.ts";
import type { FlagSpec, Flags } from "./flags.ts";

export const COMMON_FLAGS: FlagSpec = {
  procs: "value",
  duration: "value",
  repeat: "value",
  json: "switch",
  html: "value",
};

export function durationFlag(flags: Flags): number | undefined {
  return flags.get("duration", (name, value) => parseWhole(name, value, 10, 600_000));
}

export function repeatFlag(flags: Flags): number | undefined {
  return flags.get("repeat", (name, value) => parseWhole(name, value, 1, 1000));
}

export function programFile(given: string): string {
  const url = findFile(given);
  if (url === undefined) throw new UsageError(`no such file: ${given}`);
  return url;
}

/** Fails at once if the page could not be written, so that no run is wasted. */
export function htmlFlag(flags: Flags): string | undefined {
  const path = flags.text("html");
  if (path === "") throw new UsageError("--html needs a file name");
  if (path !== undefined) checkWritable(path);
  return path;
}

export async function warnAboutMachine(procs: number): Promise<void> {
  for (const warning of await warningsNow(procs)) console.error(`gort: warning: ${warning}`);
}

export function procsList(flags: Flags, most: number): number[] | undefined {
  return flags.list("procs", (name, value) => parseWhole(name, value, 1, most));
}

export function policiesFlag(flags: Flags, name: string): string[] | undefined {
  return flags.has(name) ? [...new Set(flags.all(name).map(findPolicy))] : undefined;
}

export function filterFlag(flags: Flags): RegExp | undefined {
  return flags.get("filter", (name, value) => {
    try {
      return new RegExp(value);
    } catch (error) {
      throw new UsageError(`${name}: ${(error as Error).message}`);
    }
  });
}

/** Returns the exit code. */
export function reportFailures(failures: Failure[]): number {
  for (const failure of failures) console.error(`gort: ${describeFailure(failure)}`);
  return failures.length === 0 ? 0 : 2;
}
