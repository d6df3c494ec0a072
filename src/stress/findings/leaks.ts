// After `main` has returned, the other goroutines run on until all have ended, or all are asleep. If timers or loops keep some
// going, a survey finds those that wait in vain, and a much later one those that have still not ended.

import { savedFrames } from "../../diag/stacks/call-stack.ts";
import { frameAt } from "../../diag/stacks/catalog.ts";
import { describeGoroutines, describeStatus } from "../../diag/stacks/traceback.ts";
import { get } from "../../mem/memory.ts";
import { idOf } from "../../race/actors.ts";
import { numberOfText, textNumbered } from "../../race/memory.ts";
import { G, WAITING } from "../../sched/layout.ts";
import { numGoroutine } from "../../sched/running/goroutine.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { Run } from "../board.ts";
import { plan, probe, virtual } from "../instrumented/current.ts";
import { LINGERING_STEPS } from "../plan.ts";
import type { Survey } from "../thread/probe.ts";
import { lastRan } from "./journal.ts";
import { describeWaits } from "./locks.ts";
import { compareWithLastSurvey, lockedOut, programGoroutines } from "./stillness.ts";
import { startSurvey } from "./survey.ts";
import { placeOfFrame } from "./wording.ts";

const FIRST_SURVEY_STEPS = 8000;
/** Chaos mode is on the real clock, and cannot wait out a program's timers. */
const CHAOS_MS = 250;
const { words: board } = probe.board;
const { setTimeout } = globalThis;

const pass = (): never => probe.finish({ kind: "passed" });

export function endIfAllHaveEnded(): void {
  if (probe.quietly(numGoroutine) === 0) pass();
}

export function letOthersRunOn(): void {
  if (!plan.looksFor.includes("leak") && !plan.looksFor.includes("race")) pass();
  endIfAllHaveEnded();
  board[Run.mainReturnedAt] = board[Run.steps];
  board[Run.nextSurvey] = board[Run.steps] + FIRST_SURVEY_STEPS;
  board[Run.surveyedAt] = 0;
  if (virtual !== undefined) return;
  setTimeout(startSurvey, CHAOS_MS).unref();
  setTimeout(pass, 4 * CHAOS_MS).unref();
}

const originOf = (g: G): string => placeOfFrame(frameAt(get(g, G.createdAt)));

function report(goroutines: G[], headline: (subject: string, isOne: boolean) => string, keyOf: (g: G) => string): void {
  if (goroutines.length === 0) return;
  const groups = new Map<string, G[]>();
  for (const g of goroutines) {
    const key = keyOf(g);
    groups.get(key)?.push(g) ?? groups.set(key, [g]);
  }
  const tracebacks = [...groups.values()].map(([g, ...alike]) => {
    const [traceback] = describeGoroutines([g]);
    return alike.length === 0 ? traceback : `${traceback}\n...and ${alike.length} more like it`;
  });
  const firsts = [...groups.values()].map(([g]) => g);
  const isOne = goroutines.length === 1;
  probe.find({
    kind: "leak",
    keys: [...groups.keys()],
    message: [
      `goroutine leak: ${headline(isOne ? "1 goroutine" : `${goroutines.length} goroutines`, isOne)}`,
      ...tracebacks,
      ...describeWaits(firsts),
    ].join("\n\n"),
    samples: [...groups.values()].map(([g, ...alike]) => ({
      frames: savedFrames(g),
      labels: { state: describeStatus(g) },
      values: [1 + alike.length],
    })),
  });
}

function reportStuck(goroutines: G[]): void {
  const keyOf = (g: G): string => `${savedFrames(g).map(placeOfFrame)} from ${originOf(g)}`;
  report(goroutines, (subject) => `${subject} can never finish after main has returned`, keyOf);
}

/** Every goroutine is asleep. */
export function endWithLeaks(): never {
  reportStuck(programGoroutines());
  return pass();
}

export function judgeLeftovers({ unreachable, expectsCallback }: Survey): void {
  const age = board[Run.steps] - board[Run.mainReturnedAt];
  const earlierSurvey = board[Run.surveyedAt];
  const { timersRepeat } = compareWithLastSurvey();
  const stuck = expectsCallback ? [] : unreachable;
  const others = programGoroutines().filter((g) => !stuck.includes(g));
  const origins = [...new Set(others.map(originOf))].sort().join(" ");
  if (virtual === undefined || others.length === 0 || plan.endless.includes(origins)) {
    reportStuck(stuck);
    pass();
  }
  board[Run.firstOrigins] ||= numberOfText(origins);
  board[Run.nextSurvey] =
    board[Run.mainReturnedAt] + (age < LINGERING_STEPS / 2 ? LINGERING_STEPS / 2 : LINGERING_STEPS);
  if (age < LINGERING_STEPS) return;

  const running = others.filter((g) => get(g, G.status) !== WAITING || lastRan(g) > earlierSurvey);
  const waiting = others.filter((g) => !running.includes(g) && get(g, G.waitReason) !== WAIT.sleep);
  const waitingInVain =
    timersRepeat && !expectsCallback ? waiting : lockedOut(stuck).filter((g) => waiting.includes(g));
  const since = `${LINGERING_STEPS} steps after main has returned`;
  reportStuck(stuck);
  report(
    [...running, ...waitingInVain].sort((a, b) => idOf(a) - idOf(b)),
    (subject, isOne) => `${subject} ${isOne ? "has" : "have"} still not ended, ${since}`,
    originOf,
  );
  probe.tell({ kind: "endless", origins: textNumbered(board[Run.firstOrigins]) });
  pass();
}
