import { runGCLab } from "../lab/gc.ts";
import { gcPage } from "../lab/gc-page.ts";
import { formatGCResults } from "../lab/gc-report.ts";
import { writePage } from "../lab/page/file.ts";
import { runYieldLab } from "../lab/yield.ts";
import { yieldPage } from "../lab/yield-page.ts";
import { formatYieldResults } from "../lab/yield-report.ts";
import { SCENARIOS } from "../lab/yield-scenarios.ts";
import { recordTimelines } from "../lab/yield-timeline.ts";
import { findPolicy, parseWhole, resolveProcs } from "../runtime/host/options.ts";
import { checkWritable } from "../runtime/host/output-file.ts";
import { UsageError } from "../runtime/protocol.ts";
import { didYouMean } from "../runtime/suggest.ts";
import { BUILT_IN_POLICIES } from "../sched/policies.ts";
import { Flags, oneOf } from "./flags.ts";
import { showProgress } from "./progress.ts";
import { procsFlag } from "./run.ts";

const DURATION_MS = 400;
const REPEAT = 2;
const STEADY_MS = 1500;

const HELP = `Usage: gort lab yield [flags]

Measures how soon foreground requests run while background goroutines fill every P.

  --procs N           the number of Ps (default: as for gort run)
  --policy NAME|FILE  a policy to measure; may be repeated (default: all that are built in)
  --scenario NAME     ${SCENARIOS.join(", ")}; may be repeated (default: all)
  --duration MS       how long each run is measured (default: ${DURATION_MS})
  --repeat N          runs for each row (default: ${REPEAT})
  --json              print JSON in place of tables
  --html FILE         also write a page of charts, which works offline

Example: gort lab yield --policy never --policy ./my-policy.ts --scenario fanout`;

function durationFlag(flags: Flags): number | undefined {
  return flags.get("duration", (name, value) => parseWhole(name, value, 10, 600_000));
}

/** Fails at once if the page could not be written, so that no run is wasted. */
function htmlFlag(flags: Flags): string | undefined {
  const path = flags.text("html");
  if (path === "") throw new UsageError("--html needs a file name");
  if (path !== undefined) checkWritable(path);
  return path;
}

async function labYield(args: string[]): Promise<void> {
  const spec = {
    procs: "value",
    policy: "value",
    scenario: "value",
    duration: "value",
    repeat: "value",
    json: "switch",
    html: "value",
  } as const;
  const flags = new Flags("lab yield", spec, args);
  if (flags.has("help")) return console.log(HELP);
  if (flags.rest.length > 0) throw new UsageError(`unexpected argument ${flags.rest[0]}. See gort lab yield --help.`);
  const settings = {
    procs: resolveProcs(procsFlag(flags)),
    policies: [...new Set(flags.has("policy") ? flags.all("policy").map(findPolicy) : BUILT_IN_POLICIES.keys())],
    scenarios: [
      ...new Set(
        flags.has("scenario") ? flags.all("scenario").map((name) => oneOf("scenario", SCENARIOS, name)) : SCENARIOS,
      ),
    ],
    durationMs: durationFlag(flags) ?? DURATION_MS,
    repeat: flags.get("repeat", (name, value) => parseWhole(name, value, 1, 1000)) ?? REPEAT,
  };
  const html = htmlFlag(flags);
  const results = await runYieldLab(settings, showProgress).finally(() => showProgress(""));
  console.log(flags.has("json") ? JSON.stringify(results, null, 2) : formatYieldResults(results));
  if (html === undefined) return;
  const timelines = await recordTimelines(settings, showProgress).finally(() => showProgress(""));
  writePage(html, yieldPage(settings, results, timelines));
}

const GC_HELP = `Usage: gort lab gc [flags]

Runs one service-like load (a steady phase, a spike, idle) under ten settings of the collector.

  --procs N      the number of Ps (default: as for gort run)
  --duration MS  the length of the steady phase; the others take half as long (default: ${STEADY_MS})
  --json         print JSON in place of the table
  --html FILE    also write a page of charts, which works offline

Example: gort lab gc --procs 4 --json`;

async function labGC(args: string[]): Promise<void> {
  const flags = new Flags("lab gc", { procs: "value", duration: "value", json: "switch", html: "value" }, args);
  if (flags.has("help")) return console.log(GC_HELP);
  if (flags.rest.length > 0) throw new UsageError(`unexpected argument ${flags.rest[0]}. See gort lab gc --help.`);
  const html = htmlFlag(flags);
  const { results, histories } = await runGCLab(
    process.argv[1],
    resolveProcs(procsFlag(flags)),
    durationFlag(flags) ?? STEADY_MS,
    showProgress,
  ).finally(() => showProgress(""));
  console.log(flags.has("json") ? JSON.stringify(results, null, 2) : formatGCResults(results));
  if (html !== undefined) writePage(html, gcPage(results, histories));
}

export async function lab([experiment, ...args]: string[]): Promise<number> {
  if (experiment === "yield") await labYield(args);
  else if (experiment === "gc") await labGC(args);
  else if (experiment === "--help" || experiment === "-h") console.log(`${HELP}\n\n${GC_HELP}`);
  else
    throw new UsageError(
      `${experiment === undefined ? "lab needs an experiment" : `there is no experiment ${experiment}`}.${didYouMean(experiment ?? "", ["yield", "gc"])} Try gort lab yield or gort lab gc.`,
    );
  return 0;
}
