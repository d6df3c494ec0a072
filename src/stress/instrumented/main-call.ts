import { inspect, types } from "node:util";
import { control } from "../../mem/control.ts";
import { withoutChecks } from "../../race/actors.ts";
import { announceExit, end } from "../../runtime/proc/ending.ts";
import { getExitCode } from "../../runtime/proc/process/exit-code.ts";
import { snapshot } from "../../values/data/snapshot.ts";
import { letOthersRunOn } from "../findings/leaks.ts";
import { store } from "./atomics.ts";
import { plan, probe } from "./current.ts";

export function mainCall(): { name: string; args: unknown[] } {
  return { name: plan.export, args: plan.args };
}

/** A channel or a lock would arrive as its address. */
function checkPlain(value: unknown): void {
  const seen = new Set([value]);
  for (const part of seen) {
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part)) continue;
    if (Object.hasOwn(part, "$address")) throw new TypeError(`it holds ${inspect(part)}`);
    for (const item of types.isMap(part) || types.isSet(part) ? part : Object.values(part)) seen.add(item);
  }
}

export function noteResult(result: unknown): void {
  if (!plan.wantsResult) return;
  try {
    const value = probe.quietly(() => withoutChecks(() => snapshot(result)));
    checkPlain(value);
    probe.tell({ kind: "returned", value });
  } catch (error) {
    probe.finish({
      kind: "refused",
      message: `the result of ${plan.export} is not plain data: ${(error as Error).message}`,
    });
  }
}

/** The program ends as ever, and its listeners hear of that. Only then do the other goroutines go on. */
export function afterMain(): void {
  announceExit();
  if ((getExitCode() ?? 0) !== 0) end(getExitCode() as number);
  letOthersRunOn();
  store(control.ending, 0);
}
