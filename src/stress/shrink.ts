// Looks for a schedule with fewer preemptions that goes wrong in the same way. It tries none, then one at each step of the
// program's own, then leaves out ever smaller parts of the schedule that it has, and at last tries some pairs.
// Its limits are counts, so the result is the same in every run.

import type { Execution, Plan, Script, Switch } from "./plan.ts";
import { Random } from "./random.ts";

const MAX_SINGLES = 150;
const MAX_CUTS = 150;
const MAX_PAIRS = 100;
const MAX_STEPS = 1_000_000;
/** A longer execution is told as it is. */
export const MAX_SHRUNK_STEPS = 100_000;

export function preemptionsIn(switches: Switch[]): number {
  return switches.filter(({ preempts }) => preempts).length;
}

export interface Shrunk {
  script: Script;
  execution: Execution;
}

class Shrinker {
  best: Shrunk | undefined;
  private steps = 0;
  private chances = 0;
  private isSpent = false;

  constructor(
    private readonly plan: Plan,
    private readonly original: Execution,
    private readonly run: (plan: Plan) => Promise<Execution>,
    private readonly goesWrong: (execution: Execution) => boolean,
  ) {}

  private get switches(): Switch[] {
    return (this.best?.execution ?? this.original).switches;
  }

  /** Whether a schedule with this many preemptions would be better, and may still be looked for. */
  private wants(preemptions: number): boolean {
    return preemptions < preemptionsIn(this.switches) && this.steps < MAX_STEPS && !this.isSpent;
  }

  private async attempt(script: Script): Promise<boolean> {
    const maxSteps = Math.min(this.plan.maxSteps, 3 * this.original.steps + 10_000);
    const execution = await this.run({ ...this.plan, maxSteps, script });
    this.steps += execution.steps;
    this.chances ||= execution.chances;
    this.isSpent ||= execution.isSpent;
    const fewer = preemptionsIn(this.switches) - preemptionsIn(execution.switches);
    const isBetter =
      this.goesWrong(execution) && (fewer > 0 || (fewer === 0 && execution.switches.length < this.switches.length));
    if (isBetter) this.best = { script, execution };
    return isBetter;
  }

  async shrink(): Promise<void> {
    const random = Random.seeded(this.plan.seed, 5);
    const anyChance = (): number => 1 + random.below(this.chances);
    if (this.wants(0)) await this.attempt({ switches: [], chances: [] });
    for (let i = 1; i <= Math.min(this.chances, MAX_SINGLES) && this.wants(1); i++)
      await this.attempt({ switches: [], chances: [this.chances > MAX_SINGLES ? anyChance() : i] });
    await this.cut();
    for (let i = 0; i < MAX_PAIRS && this.wants(2); i++)
      await this.attempt({ switches: [], chances: [anyChance(), anyChance()] });
  }

  /** From the end, since what is left out there changes nothing before it. */
  private async cut(): Promise<void> {
    let cuts = 0;
    for (let size = Math.ceil(this.switches.length / 2); size > 0; size = size === 1 ? 0 : Math.ceil(size / 2)) {
      for (
        let end = this.switches.length;
        end > 0 && cuts++ < MAX_CUTS && this.wants(1);
        end = Math.min(end - size, this.switches.length)
      )
        await this.attempt({ switches: this.switches.filter((_, i) => i < end - size || i >= end), chances: [] });
    }
  }
}

/** `original` has been recorded, and `plan` records. Undefined if nothing shorter is found. */
export async function shrink(...args: ConstructorParameters<typeof Shrinker>): Promise<Shrunk | undefined> {
  const shrinker = new Shrinker(...args);
  await shrinker.shrink();
  return shrinker.best;
}
