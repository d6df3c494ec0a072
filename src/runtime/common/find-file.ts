// A program or a policy, from what a user has typed.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { BUILT_IN_POLICIES } from "../../sched/background/policies.ts";
import { UsageError } from "./protocol.ts";
import { resolveProgramFile } from "./source.ts";
import { didYouMean } from "./suggest.ts";

/** Returns its URL. */
export function findFile(given: string | URL): string | undefined {
  const url = given instanceof URL || /^file:/.test(given) ? String(given) : pathToFileURL(resolve(given)).href;
  return resolveProgramFile(url, url);
}

/** Returns a built-in name or a URL. */
export function findPolicy(given: string | URL): string {
  const name = String(given).trim().toLowerCase();
  const found = BUILT_IN_POLICIES.has(name) ? name : findFile(given);
  if (found !== undefined) return found;
  throw new UsageError(
    `no yield policy or file is named ${given}.${didYouMean(name, BUILT_IN_POLICIES.keys())} The policies are ${[...BUILT_IN_POLICIES.keys()].join(", ")}.`,
  );
}
