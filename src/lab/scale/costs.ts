// What the model's steps cost: the reference machine's figures, this machine's, or the user's.

import { UsageError } from "../../runtime/common/protocol.ts";
import { didYouMean } from "../../runtime/common/suggest.ts";
import { defaultProcs } from "../../runtime/host/default-procs.ts";
import { start } from "../../runtime/host/embedded.ts";
import type { Costs } from "../../stress/model/protocol.ts";
import { formatList } from "../format.ts";
import { labProgram } from "../locate.ts";
import type * as Program from "../programs/costs.ts";

export interface ChosenCosts {
  ns: Costs;
  from: string;
}

/** What `--costs machine` mostly finds on the machine of docs/performance.md. A measurement differs in every run, and these do not. */
export const REFERENCE_COSTS: Costs = {
  access: 1.7,
  atomic: 7.5,
  transfer: 110,
  clock: 30,
  notify: 16_000,
  wake: 35_000,
};
const LIMITS_NS = { least: 0.1, most: 1e6 };
const MACHINE = "machine";

export function formatCosts(costs: Costs): string {
  return Object.entries(costs)
    .map((entry) => entry.join("="))
    .join(",");
}

function parseCost(item: string): [string, number] {
  const [name, value = "", ...more] = item.split("=").map((part) => part.trim());
  const names = Object.keys(REFERENCE_COSTS);
  if (!names.includes(name))
    throw new UsageError(
      `--costs has no ${JSON.stringify(name)}.${didYouMean(name, [MACHINE, ...names])} It takes ${MACHINE}, or nanoseconds for ${formatList(names)}, as in transfer=120,atomic=8.`,
    );
  const ns = more.length === 0 && /^[\d.]+$/.test(value) ? Number(value) : Number.NaN;
  if (ns >= LIMITS_NS.least && ns <= LIMITS_NS.most) return [name, ns];
  throw new UsageError(
    `--costs: ${name} must be from ${LIMITS_NS.least} to ${LIMITS_NS.most} nanoseconds, not ${JSON.stringify(item.replace(/^[^=]*=?/, ""))}`,
  );
}

async function measureCosts(): Promise<Costs> {
  if (defaultProcs() < 2) throw new UsageError(`--costs ${MACHINE} needs two cores, to move a cache line between them`);
  const runtime = await start<typeof Program>(labProgram("costs"), { procs: 2, yieldPolicy: "never", debug: "" });
  return runtime.call("measureCosts").finally(() => runtime.close());
}

/** `items` are those of `--costs`. */
export async function chooseCosts(items: string[]): Promise<ChosenCosts> {
  const given = Object.fromEntries(items.filter((item) => item.trim() !== MACHINE).map(parseCost));
  const isMeasured = items.some((item) => item.trim() === MACHINE);
  const base = isMeasured ? "this machine" : "the reference machine";
  const count = Object.keys(given).length;
  return {
    ns: { ...(isMeasured ? await measureCosts() : REFERENCE_COSTS), ...given },
    from: count === 0 ? base : count < Object.keys(REFERENCE_COSTS).length ? `--costs and ${base}` : "--costs",
  };
}
