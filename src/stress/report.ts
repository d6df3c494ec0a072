import type { Failure, Occurrence, Results } from "./campaign.ts";
import type { Step } from "./plan.ts";
import type { Campaign } from "./seeds.ts";
import { stressCommand, type Variables } from "./shell.ts";
import { formatCounters, formatStory, linesOf, relativeTo, threadName } from "./story.ts";

/** The version of the JSON. A seed means one execution only in one release of gort. */
const FORMAT_VERSION = 1;
const MAX_STORY_LINES = 200;
export const DEFAULT_MAX_STEPS = 20_000_000;

/** Filled in by the build. */
declare const VERSION: string;

/** The environment variables that an execution depends on. */
export const SETTING_VARIABLES = ["GODEBUG", "GOGC", "GOMEMLIMIT"];

function argumentsOf(args: unknown[]): string[] {
  if (args.length === 0) return [];
  return args.every((arg) => typeof arg === "string") ? ["--", ...args] : ["--args", JSON.stringify(args)];
}

function replayCommand(campaign: Campaign, { seed, scenario, procs }: Occurrence): string {
  const variables = SETTING_VARIABLES.flatMap(
    (name): Variables => (process.env[name] ? [[name, process.env[name]]] : []),
  );
  const { file, args, policy, mode, stale, maxSteps, ignored } = campaign;
  const words = [
    ...(file === undefined ? ["--scenario", scenario as string] : [file.startsWith("-") ? `./${file}` : file]),
    ...(campaign.export === "main" ? [] : ["--export", campaign.export]),
    ...(policy === undefined ? [] : ["--yield-policy", policy]),
    ...(mode === "chaos" ? ["--mode", mode] : []),
    ...(stale ? ["--stale"] : []),
    ...(maxSteps === DEFAULT_MAX_STEPS ? [] : ["--steps", String(maxSteps)]),
    ...(ignored.length === 0 ? [] : ["--ignore", ignored.join(",")]),
    ...["--procs", String(procs), "--seed", String(seed)],
    ...argumentsOf(args),
  ];
  return stressCommand(words, variables);
}

function formatSteps(title: string, steps: Step[], showsThread: boolean): string[] {
  if (steps.length === 0) return [];
  const width = Math.max(...steps.map(({ text }) => text.length));
  const lines = steps.map(({ number, proc, text, where = "" }) =>
    `${String(number).padStart(8)}  ${showsThread ? threadName(proc).padEnd(4) : ""}${text.padEnd(width)}  ${relativeTo(where)}`.trimEnd(),
  );
  return [[title, ...lines].join("\n")];
}

function formatLastSteps(steps: Step[]): string[] {
  const threads = [...new Set(steps.map(({ proc }) => proc))].sort((a, b) => (a >>> 0) - (b >>> 0));
  return [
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
  ];
}

function formatWhere({ seed, scenario, procs }: Occurrence): string {
  return `seed ${seed}${scenario === undefined ? "" : ` of scenario ${scenario}`}, ${procs} ${procs === 1 ? "P" : "Ps"}`;
}

function formatReplay(campaign: Campaign, occurrence: Occurrence): string {
  return `${campaign.mode === "chaos" ? "Try the same delays again" : "Replay it"} with:\n  ${replayCommand(campaign, occurrence)}`;
}

export interface Form {
  /** A finding counts as a failure. */
  strict: boolean;
  showsSteps?: boolean;
}

function formatFailure(campaign: Campaign, failure: Failure, { showsSteps }: Form): string {
  const { message, traceHash, steps, diverges, story } = failure;
  const isAboutPolicy = campaign.policy !== undefined || message.split("\n")[0].includes("yield policy");
  return [
    `FAIL  ${formatWhere(failure)}${campaign.mode === "chaos" ? "" : `, trace ${traceHash}`}`,
    message,
    ...formatStory(story),
    ...(isAboutPolicy ? formatCounters(story.events) : []),
    ...(showsSteps ? formatLastSteps(steps) : []),
    ...(diverges
      ? [
          "This seed went another way when it ran again. The program depends on something that explore mode does not control, such as a package's state or the real clock.",
        ]
      : []),
    formatReplay(campaign, failure),
  ].join("\n\n");
}

function formatFinding(campaign: Campaign, finding: Results["findings"][number]): string {
  const { kind, message, story } = finding;
  return [
    `FOUND  ${kind}, ${formatWhere(finding)}`,
    message,
    ...(kind === "leak" ? formatStory(story) : []),
    formatReplay(campaign, finding),
  ].join("\n\n");
}

const counted = (count: number, what: string): string => `${count} ${what}${count === 1 ? "" : "s"}`;

export function formatResults(campaign: Campaign, results: Results, form: Form): string {
  const { seeds, steps, seconds, failures, findings } = results;
  const found = findings.map((finding) => formatFinding(campaign, finding));
  if (failures.length > 0)
    return [...found, ...failures.map((failure) => formatFailure(campaign, failure, form))].join("\n\n");
  const totals = `${counted(seeds, "seed")}, ${steps} steps, ${seconds.toFixed(1)} s, ${(seeds / seconds).toFixed(1)} seeds a second`;
  if (found.length === 0) return `ok  ${totals}`;
  const verdict = form.strict
    ? `FAIL  ${totals}, ${counted(found.length, "finding")}`
    : `ok  ${totals}, but ${counted(found.length, "finding")}. With --strict that fails.`;
  return [...found, verdict].join("\n\n");
}

export function resultsAsJSON(campaign: Campaign, { seeds, steps, seconds, failures, findings }: Results) {
  return {
    version: FORMAT_VERSION,
    gort: VERSION,
    mode: campaign.mode,
    seeds,
    steps,
    seedsPerSecond: seeds / seconds,
    failures: failures.map((failure) => ({
      ...failure,
      story: linesOf(failure.story)
        .slice(-MAX_STORY_LINES)
        .map(({ who, text, place }) => ({ who, text, place })),
      preemptions: failure.story.preemptions?.length,
      replay: replayCommand(campaign, failure),
    })),
    findings: findings.map((finding) => {
      const { kind, seed, message } = finding;
      return { kind, seed, message, replay: replayCommand(campaign, finding) };
    }),
  };
}
