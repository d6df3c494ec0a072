import { formatJSON } from "../lab/format.ts";
import { writePage } from "../lab/page/file.ts";
import { chooseCosts, formatCosts, REFERENCE_COSTS } from "../lab/scale/costs.ts";
import { formatScaleResults, scalePage } from "../lab/scale/report.ts";
import { runScaleLab } from "../lab/scale/scale.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { parseWhole } from "../runtime/host/options.ts";
import { BUILT_IN_POLICIES, DEFAULT_POLICY } from "../sched/background/policies.ts";
import { MAX_STRESS_PROCS } from "../stress/plan.ts";
import { type FlagSpec, Flags } from "./flags.ts";
import { filterFlag, htmlFlag, policiesFlag, procsList, programFile, reportFailures } from "./lab-flags.ts";
import { showProgress } from "./progress.ts";

const PROCS = [2, 8, 32, 64];
const STEPS = { usual: 100_000_000, least: 1_000_000, most: 2_000_000_000 };

export const SCALE_HELP = `Usage: gort lab scale [FILE] [flags]

Runs the real scheduler on simulated cores, counts the cache lines that move, and models the throughput. It runs
the bench functions of FILE, or without one loads of spawns, channels and yields.

  --procs LIST        numbers of Ps, up to ${MAX_STRESS_PROCS} (default: ${PROCS})
  --policy NAME|FILE  a yield policy; may be repeated (default: all that are built in, or with FILE ${DEFAULT_POLICY})
  --filter RE         only the benchmarks whose names match
  --costs LIST        "machine" measures this machine's, which differ from run to run. Or give nanoseconds
                      (default: ${formatCosts(REFERENCE_COSTS)})
  --steps N           give up on a call after that many simulated steps (default: ${STEPS.usual})
  --json              print JSON in place of tables
  --html FILE         also write a report with charts, which works offline

Example: gort lab scale counters.ts --procs 2,64 --costs machine`;

const FLAGS: FlagSpec = {
  procs: "value",
  policy: "value",
  filter: "value",
  costs: "value",
  steps: "value",
  json: "switch",
  html: "value",
};

export async function labScale(args: string[]): Promise<number> {
  const flags = new Flags("lab scale", FLAGS, args, true);
  if (flags.has("help")) {
    console.log(SCALE_HELP);
    return 0;
  }
  const [file, extra] = flags.rest;
  if (extra !== undefined) throw new UsageError(`unexpected argument ${extra}. See gort lab scale --help.`);
  const html = htmlFlag(flags);
  const settings = {
    url: file === undefined ? undefined : programFile(file),
    filter: filterFlag(flags),
    procs: procsList(flags, MAX_STRESS_PROCS) ?? PROCS,
    policies: policiesFlag(flags, "policy") ?? (file === undefined ? [...BUILT_IN_POLICIES.keys()] : [DEFAULT_POLICY]),
    maxSteps: flags.get("steps", (name, value) => parseWhole(name, value, STEPS.least, STEPS.most)) ?? STEPS.usual,
    costs: await chooseCosts(flags.all("costs").flatMap((list) => list.split(","))),
  };
  const results = await runScaleLab(settings, showProgress).finally(() => showProgress(""));
  if (results.rows.length > 0) {
    console.log(flags.has("json") ? formatJSON(results) : formatScaleResults(results));
    if (html !== undefined) writePage(html, scalePage(results));
  }
  return reportFailures(results.failures);
}
