// From a policy's name or file to the policy.

import { fileURLToPath } from "node:url";
import { BUILT_IN_POLICIES } from "../../sched/background/policies.ts";
import { definePolicy, HOOKS, type YieldPolicy } from "../../sched/background/policy-types.ts";
import { closureOf } from "../../values/code.ts";
import { UsageError } from "../common/protocol.ts";
import { exportsOf } from "./modules/loader.ts";

/** `source` is a built-in name, or the URL of a module that this thread has loaded. */
export function loadedPolicy(source: string): YieldPolicy {
  const builtIn = BUILT_IN_POLICIES.get(source);
  try {
    const policy = builtIn ?? definePolicy(exportsOf(source).default as YieldPolicy);
    const waiting = HOOKS.find((hook) => closureOf(policy[hook] ?? {})?.body !== undefined);
    if (waiting !== undefined) throw new TypeError(`${waiting} runs inside the scheduler, and cannot be async`);
    return policy;
  } catch (error) {
    throw new UsageError(
      `the default export of ${fileURLToPath(source)} is no yield policy: ${(error as Error).message}`,
    );
  }
}
