// Runs benchmarks under the model, on as many explorers as there are cores.

import { availableParallelism, totalmem } from "node:os";
import { setFlagsFromString } from "node:v8";
import { resolveSettings } from "../../runtime/host/options.ts";
import { Explorer } from "../../stress/explorer.ts";
import { newLineBuffer } from "../../stress/model/lines.ts";
import type { Costs, Findings, ModelJob, Tally } from "../../stress/model/protocol.ts";
import { PLAIN_RUN } from "../../stress/plan.ts";
import { labProgram } from "../locate.ts";

export interface ModelSettings {
  /** A file URL. */
  url: string;
  /** It has the built-in loads, which allocate nothing once they are warm. */
  isBuiltIn: boolean;
  costs: Costs;
  maxSteps: number;
}

export interface Case extends Pick<ModelJob, "name" | "policies"> {
  procs: number;
}

export interface Simulated extends Findings {
  /** By thread, and then by number. */
  tallies: Map<number, Tally>[];
  hasBuffers: boolean;
}

/** Each explorer has a thread for every P, and with 64 takes nearly half of this. */
const BYTES_PER_EXPLORER = 4 * 2 ** 30;
const MAX_EXPLORERS = 4;

export class Simulator {
  private explorer: Explorer | undefined;

  constructor(private readonly settings: ModelSettings) {}

  get policiesDone(): number {
    return this.explorer?.policiesDone ?? 0;
  }

  /** Returns text if it has failed. */
  async run({ name, policies, procs }: Case): Promise<Simulated | string> {
    const { url, isBuiltIn, costs, maxSteps } = this.settings;
    this.explorer ??= new Explorer(newLineBuffer());
    const debug = `${process.env.GODEBUG ?? ""},goroutineleak=0,memprofilerate=0`;
    const { outcome, counted, isSpent } = await this.explorer.run({
      ...resolveSettings(labProgram("scale-driver"), {
        procs,

        debug,
        gcPercent: isBuiltIn ? -1 : undefined,
      }),
      ...PLAIN_RUN,
      ...{ seed: 1, args: [], stale: false, shrunk: false },
      maxSteps,
      model: { costs, url, name, countsItself: isBuiltIn, policies },
    });
    // Native work that was refused would still reach the next execution.
    if (isSpent || outcome.kind === "refused") await this.close();
    if ("message" in outcome) return outcome.message;
    const findings = counted.find((report) => report.findings !== undefined)?.findings;
    if (findings === undefined) return "it called process.exit";
    const hasBuffers = counted.some((report) => report.hasBuffers);
    return { ...findings, tallies: counted.map(({ tallies }) => tallies), hasBuffers };
  }

  async close(): Promise<void> {
    const { explorer } = this;
    this.explorer = undefined;
    await explorer?.close();
  }
}

/** Calls `work` for each item in order, several at a time. */
export async function simulateEach<T, R>(
  settings: ModelSettings,
  items: T[],
  work: (simulator: Simulator, item: T) => Promise<R>,
): Promise<R[]> {
  // Every thread boots again and again, and V8 would drop the bytecode that it has not used in between.
  setFlagsFromString("--no-flush-bytecode");
  const left = [...items.keys()];
  const results: R[] = [];
  const count = Math.min(
    availableParallelism(),
    MAX_EXPLORERS,
    Math.ceil(totalmem() / BYTES_PER_EXPLORER),
    items.length,
  );
  const simulators = Array.from({ length: count }, () => new Simulator(settings));
  const anchor = setInterval(() => {}, 2 ** 31 - 1);
  try {
    await Promise.all(
      simulators.map(async (simulator) => {
        for (let i = left.shift(); i !== undefined; i = left.shift()) results[i] = await work(simulator, items[i]);
      }),
    );
    return results;
  } finally {
    left.length = 0;
    await Promise.all(simulators.map((simulator) => simulator.close()));
    clearInterval(anchor);
  }
}
