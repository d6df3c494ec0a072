// A module's top level runs on every thread, and shared data is one for all of them. So `list.push(1)` there
// adds an item for each. The first thread looks whether the others' loading has changed what it had made.

import { OBSERVED } from "../../../mem/observer.ts";
import { isSharedBinary } from "../../../values/copy/format.ts";
import { isSharedData } from "../../../values/data/view.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { warnOnce } from "./report.ts";
import type { Variable } from "./split-state.ts";

const made: Variable[] = [];

export function noteSharedVariable(variable: Variable): void {
  if (!OBSERVED && (isSharedData(variable.holder) || isSharedBinary(variable.holder))) made.push(variable);
}

/** No goroutine of the program's has begun, so nothing else can change those values meanwhile. */
export async function whileOthersLoad(load: () => Promise<unknown>): Promise<void> {
  const variables = made.splice(0);
  const before = variables.map(({ holder }) => fingerprintOf(holder, true));
  await load();
  for (const [i, { key, name, place, holder }] of variables.entries()) {
    if (fingerprintOf(holder, true) === before[i]) continue;
    const text = `a top level changes \`${name}\`, and runs on every thread, so the change is made once for each. Make it before share(value), or in main.`;
    warnOnce("splitState", key, place, () => text);
  }
}
