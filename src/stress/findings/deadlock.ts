// A deadlock of `main` that the runtime does not see, because a timer keeps waking some other goroutine. The longer `main` has
// waited, the weaker the evidence that counts.

import { describeAll } from "../../diag/stacks/traceback.ts";
import { get } from "../../mem/memory.ts";
import { idOf } from "../../race/actors.ts";
import { G, WAITING } from "../../sched/layout.ts";
import { MAIN_ID } from "../../sched/running/goroutine.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { MENTIONS, Run } from "../board.ts";
import { probe, virtual } from "../instrumented/current.ts";
import type { Survey } from "../thread/probe.ts";
import { compareWithLastSurvey, lockedOut, programGoroutines } from "./stillness.ts";
import { startSurvey } from "./survey.ts";

/** The steps that `main` must have waited. */
const PATIENCE = { unreachable: 50_000, lockedOut: 400_000, nothingChanges: 800_000 };
/** In chaos mode, a second counts for this many. */
const STEPS_PER_SECOND = 100_000;
const { words: board } = probe.board;
const { setInterval } = globalThis;

function stepsWaited(): number {
  const stoppedAt = board[Run.mainStoppedAt];
  if (stoppedAt === 0) return 0;
  return virtual === undefined ? board[Run.secondsWaited] * STEPS_PER_SECOND : board[Run.steps] - stoppedAt;
}

/** Called whenever a P is calm. Surveys come twice as far apart each time. */
export function watchMain(): void {
  const waited = stepsWaited();
  if (waited < PATIENCE.unreachable) return;
  if (board[Run.nextSurvey] > board[Run.steps] && board[Run.surveyedWait] === board[Run.mainStoppedAt]) return;
  board[Run.surveyedWait] = board[Run.mainStoppedAt];
  board[Run.nextSurvey] = board[Run.steps] + waited;
  startSurvey();
}

export function watchMainInRealTime(): void {
  let stoppedAt = 0;
  const look = (): void => {
    board[Run.secondsWaited] =
      stoppedAt !== 0 && stoppedAt === board[Run.mainStoppedAt] ? board[Run.secondsWaited] + 1 : 0;
    stoppedAt = board[Run.mainStoppedAt];
    if (board[Run.secondsWaited] > 0 && !probe.hasMainReturned) startSurvey();
  };
  setInterval(look, 1000).unref();
}

export function judgeMain({ unreachable, expectsCallback }: Survey): void {
  const waited = stepsWaited();
  const { timersRepeat, nothingChanges } = compareWithLastSurvey();
  const main = programGoroutines().find((g) => idOf(g) === MAIN_ID);
  // A program that ends by `process.exit` may never mean main to wake.
  const mayEndOtherwise = expectsCallback || (board[Run.mentions] & MENTIONS.exit) !== 0;
  if (main === undefined || get(main, G.status) !== WAITING || mayEndOtherwise) return;
  const fail = (why: string): never =>
    probe.fail(
      [`fatal error: deadlock! goroutine 1 ${why}, while timers or loops keep others going`, ...describeAll()].join(
        "\n\n",
      ),
    );
  if (waited >= PATIENCE.unreachable && unreachable.includes(main))
    fail("waits on something that no other goroutine can reach");
  if (waited >= PATIENCE.lockedOut && lockedOut(unreachable).includes(main))
    fail("waits for a lock whose holder will never go on");
  const isStill = timersRepeat && nothingChanges && (board[Run.mentions] & MENTIONS.clock) === 0;
  if (waited >= PATIENCE.nothingChanges && isStill && get(main, G.waitReason) !== WAIT.sleep)
    fail("waits, and nothing changes any more");
}
