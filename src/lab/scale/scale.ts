// The scale experiment: every benchmark under every policy, on each number of Ps.

import { fileURLToPath } from "node:url";
import { UsageError } from "../../runtime/protocol.ts";
import { BUILT_IN_POLICIES } from "../../sched/policies.ts";
import { chooseBenchmarks, type Failure, firstParagraph } from "../benchmark-files.ts";
import type { Progress } from "../child.ts";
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

/** Loads the file with each policy that might not load, and returns its benchmarks and the policies' names. */
async function survey(model: ModelSettings, sources: string[]): Promise<{ exported: string[]; policies: string[] }> {
  const found = { exported: [] as string[], policies: [...sources] };
  const surveyed = [...sources.entries()].filter(([i, source]) => i === 0 || !BUILT_IN_POLICIES.has(source));
  await simulateEach(model, surveyed, async (simulator, [i, source]) => {
    const simulated = await simulator.run({ name: undefined, source, procs: 1 });
    if (typeof simulated === "string") throw new UsageError(firstParagraph(simulated).replace(/^panic: /, ""));
    found.exported = simulated.result as string[];
    found.policies[i] = simulated.policy;
  });
  return found;
}

export async function runScaleLab(settings: ScaleSettings, progress: Progress): Promise<ScaleResults> {
  const { url = labProgram("scale-loads").href, costs, maxSteps, filter } = settings;
  const model = { url, isBuiltIn: settings.url === undefined, costs: costs.ns, maxSteps };
  const { exported, policies } = await survey(model, settings.policies);
  const shown = (name: string): string =>
    settings.url === undefined ? name.slice("bench".length).toLowerCase() : name;
  const chosen = chooseBenchmarks(url, exported.map(shown), filter);
  const labels = labelsOf(policies);
  const cases = exported
    .filter((name) => chosen.includes(shown(name)))
    .flatMap((name) =>
      settings.policies.flatMap((source, i) =>
        settings.procs.map((procs) => ({ name, policy: policies[i], label: labels[i], source, procs })),
      ),
    );

  // Few Ps come first, so that a benchmark fails early. The failure that counts is the first in that order.
  const order = cases.toSorted((a, b) => a.procs - b.procs);
  const rows = new Map<object, ScaleRow>();
  const failed = new Map<object, Failure>();
  const failureOf = (name: string): Failure | undefined =>
    order.map((each) => failed.get(each)).find((failure) => failure?.name === name);
  await simulateEach(model, order, async (simulator, each) => {
    const [name, { label, procs }] = [shown(each.name), each];
    if (failureOf(name) !== undefined) return;
    progress(printable(`${order.indexOf(each) + 1}/${order.length} ${name} under ${label} on ${formatProcs(procs)}`));
    const simulated = await simulator.run(each);
    if (typeof simulated === "string")
      failed.set(each, { name, procs, policy: label, message: firstParagraph(simulated) });
    else rows.set(each, { ...each, name, ...countsOf(simulated, procs, url) });
  });

  const kept = cases.flatMap((each) => (failureOf(shown(each.name)) === undefined && rows.get(each)) || []);
  return {
    version: 1,
    experiment: "scale",
    file: settings.url && fileURLToPath(settings.url),
    model: { note: NOTE, costsNs: costs.ns, costsFrom: costs.from },
    warnings: scaleWarnings(kept),
    verdict: scaleVerdict(kept),
    failures: chosen.flatMap((name) => failureOf(name) ?? []),
    rows: kept,
  };
}
