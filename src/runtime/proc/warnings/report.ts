// The warnings about sharing. Each place has one, on whichever thread comes to it first.

import { sharingWarnings } from "../../../diag/layout.ts";
import type { Frame } from "../../../diag/stacks/catalog.ts";
import { fetchAdd } from "../../../mem/atomics.ts";
import { debug } from "../../../mem/memory.ts";
import { OBSERVED } from "../../../mem/observer.ts";
import { printLine } from "../../../mem/output.ts";
import { registry } from "../modules/registry.ts";
import { task } from "../task.ts";

export type Warning = keyof typeof sharingWarnings;

const warnedHere = new Set<string>();

/** `cause` tells one warning of a kind from another. */
export function warnOnce(kind: Warning, cause: string, place: string, text: () => string): void {
  // Under `gort stress` the heap must not depend on the folder that the program is in.
  if (OBSERVED ? warnedHere.size === warnedHere.add(kind + cause).size : !isFirst(`${kind} ${cause}`)) return;
  fetchAdd(sharingWarnings[kind], 1);
  if (debug.sharewarn !== 0) printLine(`${place}: warning: ${text()}`);
}

function isFirst(warning: string): boolean {
  return registry().update(`warned ${warning}`, (count = 0) => (count as number) + 1) === 1;
}

/** Goroutines that have lost less than this in all are not reported as serial. */
export const THRESHOLD_MS = 100;

export function warnOfSerial({ file, line }: Frame, explain: () => string): void {
  if (task.debugger !== undefined) return; // It stops threads.
  const place = `${file}:${line}`;
  warnOnce("serial", place, place, () => `goroutines have waited for one P while another was idle. ${explain()}`);
}
