import { compareResults, formatDifferences } from "../lab/compare.ts";
import { formatJSON } from "../lab/format.ts";
import { runGCLab } from "../lab/gc/gc.ts";
import { gcPage } from "../lab/gc/page.ts";
import { formatGCResults } from "../lab/gc/report.ts";
import { writePage } from "../lab/page/file.ts";
import { readResults } from "../lab/stored-results.ts";
import { yieldPage } from "../lab/yield/page.ts";
import { formatYieldResults } from "../lab/yield/report.ts";
import { SCENARIOS } from "../lab/yield/scenarios.ts";
import { recordTimelines } from "../lab/yield/timeline.ts";
import { DEFAULT_RATE, DURATION_MS, REPEAT, runYieldLab, type YieldSettings } from "../lab/yield/yield.ts";
import { MAX_PROCS } from "../mem/layout.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { didYouMean } from "../runtime/common/suggest.ts";
import { parseWhole, resolveProcs } from "../runtime/host/options.ts";
import { BUILT_IN_POLICIES } from "../sched/background/policies.ts";
import { Flags, oneOf } from "./flags.ts";
import {
  COMMON_FLAGS,
  durationFlag,
  htmlFlag,
  policiesFlag,
  procsList,
  programFile,
  repeatFlag,
  warnAboutMachine,
} from "./lab-flags.ts";
import { labScale, SCALE_HELP } from "./lab-scale.ts";
import { showProgress } from "./progress.ts";
import { procsFlag } from "./run.ts";

const STEADY_MS = 1500;
const GC_REPEAT = 3;
const MAX_RATE = 200_000;

const HELP = `Usage: gort lab yield [flags]

Measures how soon foreground requests run while background goroutines fill every P.

  --policy NAME|FILE  a policy to measure beside never; may be repeated (default: all that are built in)
  --scenario NAME     ${SCENARIOS.join(", ")}; may be repeated (default: all)
  --workload FILE     a module that exports your own background step(), request(), or both
  --procs LIST        numbers of Ps, such as 1,2,4 (default: as for gort run)
  --rate LIST         requests a second (default: ${DEFAULT_RATE})
  --fairness LIST     milliseconds for backgroundYield, in extra runs (default: 2, in overload and io)
  --repeat N          rounds, each with fresh threads (default: ${REPEAT.least} to ${REPEAT.most}, to fit a minute)
  --duration MS       how long each run is measured (default: ${DURATION_MS.least} to ${DURATION_MS.most}, to fit a minute)
  --json              print JSON in place of tables
  --html FILE         also write a report with charts, which works offline

Example: gort lab yield --policy patrol --policy ./my-policy.ts --scenario fanout`;

function parseMilliseconds(name: string, given: string): number {
  if (/^\s*(\d+\.?\d*|\.\d+)\s*$/.test(given)) return Number(given);
  throw new UsageError(`${name} takes milliseconds from 0 up, such as 0.5,2, not ${JSON.stringify(given)}`);
}

function yieldSettings(flags: Flags): YieldSettings {
  const scenarios = flags.all("scenario").map((name) => oneOf("scenario", SCENARIOS, name));
  return {
    procs: procsList(flags, MAX_PROCS) ?? [resolveProcs(undefined)],
    rates: flags.list("rate", (name, value) => parseWhole(name, value, 1, MAX_RATE)) ?? [DEFAULT_RATE],
    fairnessMs: flags.list("fairness", parseMilliseconds) ?? [],
    policies: policiesFlag(flags, "policy") ?? [...BUILT_IN_POLICIES.keys()],
    scenarios: [...new Set(scenarios.length > 0 ? scenarios : SCENARIOS)],
    workload: flags.get("workload", (_, path) => programFile(path)),
    durationMs: durationFlag(flags),
    repeat: repeatFlag(flags),
  };
}

async function labYield(args: string[]): Promise<void> {
  const own = ["policy", "scenario", "workload", "rate", "fairness"].map((name) => [name, "value"]);
  const flags = new Flags("lab yield", { ...COMMON_FLAGS, ...Object.fromEntries(own) }, args);
  if (flags.has("help")) return console.log(HELP);
  if (flags.rest.length > 0) throw new UsageError(`unexpected argument ${flags.rest[0]}. See gort lab yield --help.`);
  const settings = yieldSettings(flags);
  const html = htmlFlag(flags);
  await warnAboutMachine(Math.max(...settings.procs));
  const results = await runYieldLab(settings, showProgress).finally(() => showProgress(""));
  console.log(flags.has("json") ? formatJSON(results) : formatYieldResults(results));
  if (html === undefined) return;
  const timelines = await recordTimelines(settings, showProgress).finally(() => showProgress(""));
  writePage(html, yieldPage(settings, results, timelines));
}

const GC_HELP = `Usage: gort lab gc [flags] [FILE [-- args...]]

Runs the main function of FILE under several settings of the collector. Without FILE it runs a service-like load: a
steady phase, a spike, and idle time.

  --procs N      the number of Ps (default: as for gort run)
  --repeat N     rounds of all the settings (default: ${GC_REPEAT})
  --duration MS  the length of the service's steady phase; the others take half as long (default: ${STEADY_MS})
                 With FILE: ends each run after that long, if main has not returned
  --json         print JSON in place of the tables
  --html FILE    also write a report with charts, which works offline

Example: gort lab gc app.ts --repeat 5 --html gc.html`;

async function labGC(args: string[]): Promise<void> {
  const flags = new Flags("lab gc", COMMON_FLAGS, args, true);
  if (flags.has("help")) return console.log(GC_HELP);
  const [file, ...programArgs] = flags.rest;
  const job = {
    procs: resolveProcs(procsFlag(flags)),
    durationMs: durationFlag(flags) ?? (file === undefined ? STEADY_MS : 0),
    program: file === undefined ? undefined : { url: programFile(file), args: programArgs },
  };
  const [repeat, html] = [repeatFlag(flags) ?? GC_REPEAT, htmlFlag(flags)];
  await warnAboutMachine(job.procs);
  const { results, histories } = await runGCLab(job, repeat, showProgress).finally(() => showProgress(""));
  console.log(flags.has("json") ? formatJSON(results) : formatGCResults(results));
  if (html !== undefined) writePage(html, gcPage(results, histories));
}

const COMPARE_HELP = `Usage: gort lab compare [flags] A.json B.json

Says what changed from A to B, two results that one experiment, or gort bench, has printed with --json.

  --all   also list the figures that did not change
  --json  print JSON in place of the table

Example: gort lab compare before.json after.json`;

function labCompare(args: string[]): void {
  const flags = new Flags("lab compare", { all: "switch", json: "switch" }, args, true);
  if (flags.has("help")) return console.log(COMPARE_HELP);
  if (flags.rest.length !== 2) throw new UsageError("lab compare needs two files. See gort lab compare --help.");
  const differences = compareResults(readResults(flags.rest[0]), readResults(flags.rest[1]));
  console.log(flags.has("json") ? formatJSON(differences) : formatDifferences(differences, flags.has("all")));
}

export async function lab([experiment, ...args]: string[]): Promise<number> {
  if (experiment === "scale") return labScale(args);
  if (experiment === "yield") await labYield(args);
  else if (experiment === "gc") await labGC(args);
  else if (experiment === "compare") labCompare(args);
  else if (experiment === "--help" || experiment === "-h")
    console.log([HELP, GC_HELP, SCALE_HELP, COMPARE_HELP].join("\n\n"));
  else
    throw new UsageError(
      `${experiment === undefined ? "lab needs an experiment" : `there is no experiment ${experiment}`}.${didYouMean(experiment ?? "", ["yield", "gc", "scale", "compare"])} Try gort lab yield or gort lab gc.`,
    );
  return 0;
}
