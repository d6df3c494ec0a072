// Runs a seed again that has gone wrong, to tell how: with as few preemptions as can be found, and with all that the program does.

import type { Execution, Plan, Runner, StoryEvent, Switch } from "./plan.ts";
import { MAX_SHRUNK_STEPS, preemptionsIn, shrink } from "./shrink.ts";

export interface Story {
  events: StoryEvent[];
  /** Undefined in chaos mode, which has no schedule. */
  preemptions: Switch[] | undefined;
  /** How many the seed itself has. */
  preemptionsBefore: number;
}

export interface Retold {
  execution: Execution;
  story: Story;
  /** A second execution of the seed has gone another way. */
  diverges: boolean;
}

/** What there is to tell of an execution that cannot be run again. */
export function asItWas(execution: Execution, diverges = false): Retold {
  return { execution, story: { events: execution.story, preemptions: undefined, preemptionsBefore: 0 }, diverges };
}

function lastStepsOf({ outcome }: Execution): number[] {
  return outcome.kind === "failed" ? outcome.steps.map(({ number }) => number) : [];
}

/** Without `goesWrong`, the schedule stays as it is. */
export async function retell(
  runner: Runner,
  first: Plan,
  execution: Execution,
  goesWrong?: (execution: Execution) => boolean,
): Promise<Retold> {
  const plan = { ...first, showsOutput: false, records: execution.steps <= MAX_SHRUNK_STEPS };
  const tell = (known: Execution, more: Partial<Plan> = {}): Promise<Execution> =>
    runner.run({ ...plan, ...more, tells: true, locate: lastStepsOf(known) });
  const again = await tell(execution);
  if (again.hash !== execution.hash || again.outcome.kind !== execution.outcome.kind) return asItWas(execution, true);
  const shrunk =
    goesWrong && plan.records ? await shrink(plan, again, (each) => runner.run(each), goesWrong) : undefined;
  const shortest = shrunk && (await tell(shrunk.execution, { script: shrunk.script }));
  const told = shortest !== undefined && goesWrong?.(shortest) ? shortest : again;
  const preemptions = plan.records ? told.switches.filter(({ preempts }) => preempts) : undefined;
  return {
    execution: told,
    story: { events: told.story, preemptions, preemptionsBefore: preemptionsIn(again.switches) },
    diverges: false,
  };
}
