import { isWorldStopping } from "../../diag/schedtrace.ts";
import { logEvent } from "../../mem/records/debug-log.ts";
import { BUILT_IN_POLICIES } from "../../sched/background/policies.ts";
import { changePolicy, openMeeting } from "../../sched/background/policy-change.ts";
import { isTopLevel } from "../../sched/running/loading.ts";
import { awaitValue, blocking } from "../../sched/running/native.ts";
import { builtin } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import type { Step } from "../../values/suspension.ts";
import { findPolicy } from "../common/find-file.ts";
import { registry } from "./modules/registry.ts";
import { loadedPolicy } from "./policy-source.ts";
import { exclusively, importEverywhere, onEveryThread } from "./procs.ts";

const changeHere = builtin(function changeHere(): boolean {
  return changePolicy(loadedPolicy(registry().get("policy") as string), isWorldStopping);
});

async function change(source: string): Promise<string> {
  if (!BUILT_IN_POLICIES.has(source)) await importEverywhere(source);
  const { name } = loadedPolicy(source);
  await exclusively(async () => {
    registry().set("policy", source);
    let attempt = 0;
    do openMeeting(attempt++);
    while (!(await onEveryThread(changeHere))[0]);
    logEvent(`the yield policy is ${name}${attempt > 1 ? `, at attempt ${attempt}` : ""}`);
  });
  return name;
}

/** Puts a built-in policy or a policy file in force on every P, with its counters at zero. Resolves to its name. */
export const setYieldPolicy: (policy: string | URL) => Promise<string> = blocking(
  "setYieldPolicy",
  (_depth, _closure, _self, policy: string | URL): Step<string> => {
    if (typeof policy !== "string" && !(policy instanceof URL))
      throw new TypeError(`setYieldPolicy needs a policy's name or file, not ${describeValue(policy)}`);
    if (isTopLevel())
      throw new Error("setYieldPolicy cannot be called at the top level of a module: call it from main");
    return awaitValue(change(findPolicy(policy))) as Step<string>;
  },
);
