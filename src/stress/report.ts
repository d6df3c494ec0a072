import type { Campaign, Failure, Results } from "./campaign.ts";
import type { Step } from "./plan.ts";
import { stressCommand, type Variables } from "./shell.ts";

/** The version of the JSON. A seed means one execution only in one release of gort. */
const FORMAT_VERSION = 1;
export const DEFAULT_MAX_STEPS = 20_000_000;

/** Filled in by the build. */
declare const VERSION: string;

/** The environment variables that an execution depends on. */
export const SETTING_VARIABLES = ["GODEBUG", "GOGC", "GOMEMLIMIT"];

function replayCommand(campaign: Campaign, { seed, scenario, procs }: Failure): string {
  const variables = SETTING_VARIABLES.flatMap(
    (name): Variables => (process.env[name] ? [[name, process.env[name]]] : []),
  );
  const { file, args, policy, mode, stale, maxSteps } = campaign;
  const words = [
    ...(file === undefined ? ["--scenario", scenario as string] : [file.startsWith("-") ? `./${file}` : file]),
    ...(policy === undefined ? [] : ["--yield-policy", policy]),
    ...(mode === "chaos" ? ["--mode", mode] : []),
    ...(stale ? ["--stale"] : []),
    ...(maxSteps === DEFAULT_MAX_STEPS ? [] : ["--steps", String(maxSteps)]),
    ...["--procs", String(procs), "--seed", String(seed)],
    ...(args.length === 0 ? [] : ["--", ...args]),
  ];
  return stressCommand(words, variables);
}

const threadName = (proc: number): string => (proc < 0 ? "sysmon" : `P${proc}`);

function formatSteps(title: string, steps: Step[], showsThread: boolean): string[] {
  if (steps.length === 0) return [];
  const width = Math.max(...steps.map(({ text }) => text.length));
  const lines = steps.map(({ number, proc, text, where = "" }) =>
    `${String(number).padStart(8)}  ${showsThread ? threadName(proc).padEnd(4) : ""}${text.padEnd(width)}  ${where.replace(`${process.cwd()}/`, "")}`.trimEnd(),
  );
  return [[title, ...lines].join("\n")];
}

function formatFailure(campaign: Campaign, failure: Failure): string {
  const { seed, scenario, procs, message, traceHash, steps, diverges } = failure;
  const threads = [...new Set(steps.map(({ proc }) => proc))].sort((a, b) => (a >>> 0) - (b >>> 0));
  return [
    `FAIL  seed ${seed}${scenario === undefined ? "" : ` of scenario ${scenario}`}, ${procs} Ps${campaign.mode === "chaos" ? "" : `, trace ${traceHash}`}`,
    message,
    ...formatSteps(
      "The program's last accesses to what it shares:",
      steps.filter(({ isProgram }) => isProgram),
      true,
    ),
    ...threads.flatMap((thread) =>
      formatSteps(
        `The last steps of ${threadName(thread)}:`,
        steps.filter(({ proc }) => proc === thread).slice(-8),
        false,
      ),
    ),
    ...(diverges
      ? [
          "This seed went another way when it ran again. The program depends on something that explore mode does not control, such as a package's state or the real clock.",
        ]
      : []),
    `${campaign.mode === "chaos" ? "Try the same delays again" : "Replay it"} with:\n  ${replayCommand(campaign, failure)}`,
  ].join("\n\n");
}

export function formatResults(campaign: Campaign, { seeds, steps, seconds, failures }: Results): string {
  if (failures.length > 0) return failures.map((failure) => formatFailure(campaign, failure)).join("\n\n");
  return `ok  ${seeds} ${seeds === 1 ? "seed" : "seeds"}, ${steps} steps, ${seconds.toFixed(1)} s, ${(seeds / seconds).toFixed(1)} seeds a second`;
}

export function resultsAsJSON(campaign: Campaign, { seeds, steps, seconds, failures }: Results): object {
  return {
    version: FORMAT_VERSION,
    gort: VERSION,
    mode: campaign.mode,
    seeds,
    steps,
    seedsPerSecond: seeds / seconds,
    failures: failures.map((failure) => ({ ...failure, replay: replayCommand(campaign, failure) })),
  };
}
