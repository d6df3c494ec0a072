import { MAX_PROCS } from "../mem/layout.ts";
import { parseMemoryLimit, parseWhole, resolveSettings } from "../runtime/host/options.ts";
import { runProgram } from "../runtime/host/standalone.ts";
import { UsageError } from "../runtime/protocol.ts";
import { BUILT_IN_POLICIES, DEFAULT_POLICY } from "../sched/policies.ts";
import { Flags } from "./flags.ts";

const HELP = `Usage: gort run [flags] FILE [args...]

Runs the exported main(...args) of FILE as the first goroutine.

  --procs N                 1 to ${MAX_PROCS} Ps (default: GOMAXPROCS, or the CPUs that the process may use)
  --yield-policy NAME|FILE  ${[...BUILT_IN_POLICIES.keys()].join(", ")},
                            or a policy file (default: ${DEFAULT_POLICY})
  --memory-limit SIZE       a soft limit such as 512MiB, or off (default: GOMEMLIMIT)
  --reserve SIZE            address space for the heap, from 16MiB to 4GiB (default: all that there is)

Environment: GOMAXPROCS, GOGC, GOMEMLIMIT, GODEBUG, GORT_CACHE.

Example: GODEBUG=schedtrace=1000 gort run --procs 4 app.ts input.txt`;

export function procsFlag(flags: Flags): number | undefined {
  return flags.get("procs", (name, value) => parseWhole(name, value, 1, MAX_PROCS));
}

export async function run(args: string[]): Promise<number> {
  const flags = new Flags(
    "run",
    { procs: "value", "yield-policy": "value", "memory-limit": "value", reserve: "value" },
    args,
  );
  if (flags.has("help")) {
    console.log(HELP);
    return 0;
  }
  const [file, ...programArgs] = flags.rest;
  if (file === undefined) throw new UsageError("run needs a file. See gort run --help.");
  const options = {
    procs: procsFlag(flags),
    yieldPolicy: flags.text("yield-policy"),
    memoryLimit: flags.get("memory-limit", parseMemoryLimit),
    reserve: flags.text("reserve"),
  };
  const { exitCode, report } = await runProgram(resolveSettings(file, options), programArgs);
  if (report !== "") console.error(report);
  return exitCode;
}
