import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { MAX_PROCS } from "../mem/layout.ts";
import type { Outputs } from "../runtime/common/diagnostics-types.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { parseInspect, parseMemoryLimit, parseWhole, resolveSettings } from "../runtime/host/options.ts";
import { runProgram } from "../runtime/host/standalone.ts";
import { BUILT_IN_POLICIES, DEFAULT_POLICY } from "../sched/background/policies.ts";
import { Flags } from "./flags.ts";
import { checkOutputs } from "./outputs.ts";

const HELP = `Usage: gort run [flags] FILE [args...]

Runs the exported main(...args) of FILE as the first goroutine.

  --procs N                 1 to ${MAX_PROCS} Ps (default: GOMAXPROCS, or the CPUs that the process may use)
  --yield-policy NAME|FILE  ${[...BUILT_IN_POLICIES.keys()].join(", ")},
                            or a policy file (default: ${DEFAULT_POLICY})
  --memory-limit SIZE       a soft limit such as 512MiB, or off (default: GOMEMLIMIT)
  --reserve SIZE            address space for the heap, from 16MiB to 4GiB (default: all that there is)
  --race                    report data races, and exit with 66 if there are any
  --watch                   run it again whenever one of its files changes
  --inspect[=HOST:PORT]     let a debugger attach (default: 127.0.0.1:9229)
  --inspect-brk[=HOST:PORT] also wait for one, and stop at the start of main
  --cpuprofile FILE         write a profile for go tool pprof when the program ends, however it ends;
  --memprofile FILE         and likewise of the shared heap,
  --blockprofile FILE       of waits on channels and locks,
  --mutexprofile FILE       and of contended mutexes
  --trace FILE              write an execution trace for Perfetto
  --flight-recorder FILE    write its last ten seconds there if the program crashes
  --pprof PORT              serve /debug/pprof/ on 127.0.0.1; port 0 takes a free one

Environment: GOMAXPROCS, GOGC, GOMEMLIMIT, GOTRACEBACK, GODEBUG, GORT_CACHE.

Example: GODEBUG=schedtrace=1000 gort run --procs 4 app.ts input.txt`;

export function procsFlag(flags: Flags): number | undefined {
  return flags.get("procs", (name, value) => parseWhole(name, value, 1, MAX_PROCS));
}

const OUTPUT_FLAGS = {
  cpu: "cpuprofile",
  heap: "memprofile",
  block: "blockprofile",
  mutex: "mutexprofile",
  trace: "trace",
  flight: "flight-recorder",
};

function chooseOutputs(flags: Flags, entry: string): Outputs {
  checkOutputs(flags, Object.values(OUTPUT_FLAGS), [entry]);
  const given = Object.entries(OUTPUT_FLAGS).filter(([, flag]) => flags.has(flag));
  return Object.fromEntries(given.map(([output, flag]) => [output, resolve(flags.text(flag) as string)]));
}

export async function run(args: string[]): Promise<number> {
  const names = ["procs", "yield-policy", "memory-limit", "reserve", "pprof", ...Object.values(OUTPUT_FLAGS)];
  const values = Object.fromEntries(names.map((name) => [name, "value"] as const));
  const flags = new Flags(
    "run",
    { ...values, race: "switch", watch: "switch", inspect: "optional", "inspect-brk": "optional" },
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
  const settings = resolveSettings(file, options);
  const pprofPort = flags.get("pprof", (name, value) => parseWhole(name, value, 0, 65535));
  const inspect =
    flags.get("inspect-brk", (name, value) => parseInspect(name, value, true)) ?? flags.get("inspect", parseInspect);
  const outputs = chooseOutputs(flags, fileURLToPath(settings.entry));
  const watching = flags.has("watch") ? await import("./watch.ts") : undefined;
  const onInput = watching?.joinWatcher();
  if (watching !== undefined && onInput === undefined) return watching.watch(fileURLToPath(settings.entry));
  const { exitCode, report, signal } = await runProgram(
    { ...settings, outputs, samplesHeap: pprofPort !== undefined, race: flags.has("race"), inspect, onInput },
    programArgs,
    pprofPort,
  );
  if (report !== "") await new Promise((done) => process.stderr.once("error", done).write(`${report}\n`, done));
  await watching?.untilReported();
  if (signal !== undefined) process.removeAllListeners(signal).kill(process.pid, signal);
  return exitCode;
}
