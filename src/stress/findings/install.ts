// What a P of `gort stress` looks for besides failures, and what it adds to the report of one.

import { printLeaks } from "../../diag/service/leaks.ts";
import { debug, self } from "../../mem/memory.ts";
import { idOf } from "../../race/actors.ts";
import { stopFollowingCallbacks } from "../../race/callbacks.ts";
import { listener } from "../../race/journal.ts";
import { reports } from "../../race/report.ts";
import type { G } from "../../sched/layout.ts";
import { loading } from "../../sched/running/loading.ts";
import { thread } from "../../sched/state.ts";
import { RESTING, Run } from "../board.ts";
import { plan, probe, virtual } from "../instrumented/current.ts";
import type { Outcome } from "../plan.ts";
import type { Survey } from "../thread/probe.ts";
import { judgeMain, watchMain, watchMainInRealTime } from "./deadlock.ts";
import { journal, noteCounter } from "./journal.ts";
import { endIfAllHaveEnded, judgeLeftovers } from "./leaks.ts";
import { describeClosing, describeWaits, lockOrderFindings } from "./locks.ts";
import { auditYields, noteYieldCall } from "./missed-yields.ts";
import { programGoroutines } from "./stillness.ts";
import { storyEvents } from "./story.ts";
import { isSurveyUnderWay, startSurvey } from "./survey.ts";
import { placeOfFrame } from "./wording.ts";

const { words: board } = probe.board;
const { setImmediate } = globalThis;
/** A survey that has been called off is tried again after this many steps. */
const RETRY_STEPS = 20_000;

function explain(message: string): string {
  if (/^panic: .*(send on|close of) closed channel/.test(message))
    return [message, ...describeClosing(idOf(thread.current))].join("\n\n");
  return /^(fatal error: .*deadlock|livelock)/.test(message)
    ? [message, ...describeWaits(programGoroutines())].join("\n\n")
    : message;
}

function conclude(outcome: Outcome): void {
  if (!loading.done || outcome.kind === "needs threads") return;
  if (outcome.kind === "passed" && plan.looksFor.includes("lock-order"))
    for (const finding of lockOrderFindings()) probe.find(finding);
  if (plan.tells || outcome.kind === "failed" || board[Run.hasMissedYield] !== 0)
    probe.tell({ kind: "story", events: storyEvents(plan.tells) });
}

function whenCalm(calm: number): void {
  if (!probe.hasMainReturned) return void (virtual !== undefined && watchMain());
  if (calm === RESTING) endIfAllHaveEnded();
  if (virtual === undefined || board[Run.steps] < board[Run.nextSurvey]) return;
  board[Run.nextSurvey] = board[Run.steps] + RETRY_STEPS;
  startSurvey();
}

/** Any P may be the one to print a leak. */
function isUnreported(g: G): boolean {
  return Atomics.exchange(probe.shadow, g + 1, board[Run.serial]) !== board[Run.serial];
}

/** For GODEBUG=goroutineleak=1. */
function checkForLeaks(): Promise<void> {
  startSurvey();
  return new Promise((resolve) => {
    const look = (): unknown => (isSurveyUnderWay() ? setImmediate(look) : resolve());
    setImmediate(look);
  });
}

function judge(survey: Survey): void {
  if (debug.goroutineleak !== 0) printLeaks(survey.unreachable, isUnreported);
  if (probe.hasMainReturned) judgeLeftovers(survey);
  else judgeMain(survey);
}

export function watchForFindings(): void {
  listener.journal = journal;
  reports.send = (message, lines) =>
    probe.find({ kind: "race", keys: [lines.map(placeOfFrame).sort().join(" ")], message });
  probe.watcher = {
    explain,
    conclude,
    whenCalm,
    checkForLeaks,
    judge,
    auditYields,
    noteYieldCall,
    noteCounter,
    end: stopFollowingCallbacks,
  };
  if (virtual === undefined && self === 0) watchMainInRealTime();
}
