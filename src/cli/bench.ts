import { runBenchmarks } from "../lab/bench/bench.ts";
import { formatForGo } from "../lab/bench/go-format.ts";
import { benchPage, formatBenchResults } from "../lab/bench/report.ts";
import { formatJSON } from "../lab/format.ts";
import { writePage } from "../lab/page/file.ts";
import { printable } from "../lab/table.ts";
import { MAX_PROCS } from "../mem/layout.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { parseWhole, resolveProcs } from "../runtime/host/options.ts";
import { DEFAULT_POLICY } from "../sched/background/policies.ts";
import { type FlagSpec, Flags, oneOf } from "./flags.ts";
import {
  COMMON_FLAGS,
  durationFlag,
  filterFlag,
  htmlFlag,
  policiesFlag,
  procsList,
  programFile,
  repeatFlag,
  reportFailures,
  warnAboutMachine,
} from "./lab-flags.ts";
import { showProgress } from "./progress.ts";

const DURATION_MS = 100;
const REPEAT = 10;
/** A call may take this long, and twenty times its duration. */
const PATIENCE_S = 18;
const FORMATS = { text: formatBenchResults, json: formatJSON, go: formatForGo };

const HELP = `Usage: gort bench FILE [flags]

Times each function of FILE whose name starts with bench. It is called with a number of operations to do, and a
Benchmark, whose resetTimer() leaves the set-up out.

  --procs LIST              numbers of Ps, such as 1,2,4 (default: 1, and doubling up to as many as for gort run)
  --filter RE               only the benchmarks whose names match
  --yield-policy NAME|FILE  may be repeated (default: ${DEFAULT_POLICY})
  --repeat N                rounds (default: ${REPEAT})
  --duration MS             how long each call should take (default: ${DURATION_MS})
  --timeout SECONDS         give up on a call after that long (default: ${PATIENCE_S}, and twenty times the duration)
  --json                    print JSON, which gort lab compare opens
  --format go               print Go's benchmark lines, for benchstat
  --html FILE               also write a report with charts, which works offline

Example: gort bench queue.ts --procs 1,2,4 --filter Send`;

const FLAGS: FlagSpec = {
  ...COMMON_FLAGS,
  filter: "value",
  "yield-policy": "value",
  timeout: "value",
  format: "value",
};

function doublingUpTo(most: number): number[] {
  return [...Array.from({ length: Math.ceil(Math.log2(most)) }, (_, i) => 2 ** i), most];
}

function formatFlag(flags: Flags): keyof typeof FORMATS {
  const format = flags.get("format", (_, given) => oneOf("format", ["text", "json", "go"] as const, given));
  if (!flags.has("json")) return format ?? "text";
  if (format === undefined || format === "json") return "json";
  throw new UsageError(`--json and --format ${format} cannot both be printed`);
}

export async function bench(args: string[]): Promise<number> {
  const flags = new Flags("bench", FLAGS, args, true);
  if (flags.has("help")) {
    console.log(HELP);
    return 0;
  }
  const [file, extra] = flags.rest;
  if (file === undefined) throw new UsageError("bench needs a file. See gort bench --help.");
  if (extra !== undefined) throw new UsageError(`unexpected argument ${extra}. See gort bench --help.`);
  const durationMs = durationFlag(flags) ?? DURATION_MS;
  const timeoutS = flags.get("timeout", (name, value) => parseWhole(name, value, 1, 1_000_000));
  const settings = {
    url: programFile(file),
    filter: filterFlag(flags),
    procs: procsList(flags, MAX_PROCS) ?? doublingUpTo(resolveProcs(undefined)),
    policies: policiesFlag(flags, "yield-policy") ?? [DEFAULT_POLICY],
    durationMs,
    timeoutMs: timeoutS === undefined ? 1000 * PATIENCE_S + 20 * durationMs : 1000 * timeoutS,
    repeat: repeatFlag(flags) ?? REPEAT,
  };
  const [format, html] = [formatFlag(flags), htmlFlag(flags)];
  await warnAboutMachine(Math.max(...settings.procs));
  const results = await runBenchmarks(settings, showProgress).finally(() => showProgress(""));
  if (results.rows.length > 0) {
    console.log(FORMATS[format](results));
    if (format === "go") for (const warning of results.warnings) console.error(`gort: warning: ${printable(warning)}`);
    if (html !== undefined) writePage(html, benchPage(results));
  }
  return reportFailures(results.failures);
}
