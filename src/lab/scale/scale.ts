// The scale experiment: every benchmark under every policy, on each number of Ps.

import { fileURLToPath } from "node:url";
import type { Findings } from "../../stress/model/protocol.ts";
import { chooseBenchmarks, type Failure, firstParagraph, loadingError } from "../benchmark-files.ts";
import { groupsOf } from "../collections.ts";
import type { Progress } from "../job.ts";
import { labProgram } from "../locate.ts";
import { labelsOf } from "../policy-looks.ts";
import { formatProcs, printable } from "../table.ts";
import type { ChosenCosts } from "./costs.ts";
import { countsOf, type ScaleResults, type ScaleRow } from "./results.ts";
import { type ModelSettings, simulateEach } from "./simulator.ts";
import { scaleVerdict, scaleWarnings } from "./verdict.ts";

export interface ScaleSettings {
  /** A file URL. Without one, the built-in loads run. */
  url: string | undefined;
  filter: RegExp | undefined;
  procs: number[];
  /** Names of built-in policies, and file URLs. */
  policies: string[];
  costs: ChosenCosts;
  maxSteps: number;
}

const NOTE = "Counts are exact for the simulated execution. Times and throughput are a model, not a measurement.";

const PROGRESS_MS = 2000;

/** Loads the file and every policy. */
async function survey(model: ModelSettings, policies: string[]): Promise<Findings> {
  const [simulated] = await simulateEach(model, [{ name: undefined, policies, procs: 1 }], (simulator, each) =>
    simulator.run(each),
  );
  if (typeof simulated !== "string") return simulated;
  throw loadingError(simulated);
}

export async function runScaleLab(settings: ScaleSettings, progress: Progress): Promise<ScaleResults> {
  const { url = labProgram("scale-loads").href, costs, maxSteps, filter, policies } = settings;
  const isBuiltIn = settings.url === undefined;
  const model = { url, isBuiltIn, costs: costs.ns, maxSteps };
  const { names, runs } = await survey(model, policies);
  const shown = (name: string): string => (isBuiltIn ? name.slice("bench".length).toLowerCase() : name);
  const chosen = chooseBenchmarks(url, names.map(shown), filter);
  const labels = labelsOf(runs.map(({ policy }) => policy));
  const labelOf = (source: string): string => labels[policies.indexOf(source)];
  // The built-in loads leave nothing behind, so their policies share one runtime, and the longest runs begin first.
  // A user's benchmark gets a new one for each row, and begins on few Ps, where it fails soonest.
  const sets = isBuiltIn ? [policies] : policies.map((source) => [source]);
  const cases = settings.procs
    .toSorted((a, b) => (isBuiltIn ? b - a : a - b))
    .flatMap((procs) =>
      names
        .filter((name) => chosen.includes(shown(name)))
        .flatMap((name) => sets.map((set) => ({ name, policies: set, procs }))),
    );

  const hasFailed = new Set<string>();
  const outcomes = await simulateEach(model, cases, async (simulator, each): Promise<ScaleRow[] | Failure> => {
    const [name, { procs }] = [shown(each.name), each];
    if (hasFailed.has(name)) return [];
    let policy = "";
    const follow = (done: number): void => {
      const label = labelOf(each.policies[Math.min(done, each.policies.length - 1)]);
      if (label !== policy)
        progress(printable(`${cases.indexOf(each) + 1}/${cases.length} ${name} on ${formatProcs(procs)}: ${label}`));
      policy = label;
    };
    follow(0);
    const timer = setInterval(() => follow(simulator.policiesDone), PROGRESS_MS);
    const simulated = await simulator.run(each).finally(() => clearInterval(timer));
    if (typeof simulated === "string") {
      hasFailed.add(name);
      return { name, procs, policy: each.policies.map(labelOf).join(", "), message: firstParagraph(simulated) };
    }
    return simulated.runs.map(({ policy, calls }, i) => {
      const source = each.policies[i];
      const doubts = {
        gcCycles: calls[1].cycles ?? 0,
        leavesWork: calls[1].leftWork === true,
        sharesBuffers: simulated.hasBuffers,
      };
      return {
        name,
        policy,
        label: labelOf(source),
        source,
        procs,
        ...countsOf(calls, simulated.tallies, procs, url),
        ...doubts,
      };
    });
  });

  // Later cases of a benchmark that fails may or may not have begun, so only its first failure is told.
  const failures = outcomes.flatMap((outcome) => (Array.isArray(outcome) ? [] : outcome));
  const rows = outcomes
    .flatMap((outcome) => (Array.isArray(outcome) ? outcome : []))
    .filter(({ name }) => !hasFailed.has(name))
    .sort(
      (a, b) =>
        chosen.indexOf(a.name) - chosen.indexOf(b.name) ||
        labels.indexOf(a.label) - labels.indexOf(b.label) ||
        a.procs - b.procs,
    );
  return {
    version: 1,
    experiment: "scale",
    file: settings.url && fileURLToPath(settings.url),
    model: { note: NOTE, costsNs: costs.ns, costsFrom: costs.from },
    warnings: scaleWarnings(rows),
    verdict: scaleVerdict(rows),
    failures: groupsOf(failures, ({ name }) => [name]).map(([first]) => first),
    rows,
  };
}
