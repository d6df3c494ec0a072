// Stops every P, to see which goroutines can never wake. Each leaves what only its thread knows, and the last to come judges.
// A P may be inside a synchronous call that waits for one of the others, so they do not wait for long.

import { watch } from "../../diag/layout.ts";
import { type LocalReport, localReport } from "../../diag/local-report.ts";
import { findLeaks } from "../../diag/service/leaks.ts";
import { numberOfText, textNumbered } from "../../race/memory.ts";
import { requestOfAll } from "../../sched/idling/wake.ts";
import { REQUEST } from "../../sched/layout.ts";
import { eachThread, threadCount } from "../../sched/state.ts";
import { Run, Seat, seatAt } from "../board.ts";
import { cas, load, notify, store, wait } from "../instrumented/atomics.ts";
import { now } from "../instrumented/clock.ts";
import { probe } from "../instrumented/current.ts";

const PATIENCE_MS = 200;
/** In `watch.stop`. */
const JUDGING = -2;
const { words: board } = probe.board;

export function startSurvey(): void {
  if (cas(watch.stop, 0, Atomics.add(board, Run.surveys, 1) + 1)) requestOfAll(REQUEST.watch);
}

export function isSurveyUnderWay(): boolean {
  return load(watch.stop) !== 0;
}

type Report = LocalReport & { expectsCallback: boolean };

function leaveReport(stop: number): void {
  const expectsCallback = process.getActiveResourcesInfo().some((resource) => resource !== "Immediate");
  const report: Report = { ...localReport(stop), typeNames: [], layouts: [], expectsCallback };
  board[probe.seat + Seat.report] = numberOfText(JSON.stringify(report));
  Atomics.store(board, probe.seat + Seat.survey, stop);
}

function judge(): void {
  const world = eachThread((proc): Report => JSON.parse(textNumbered(board[seatAt(proc + 1) + Seat.report])));
  probe.watcher?.judge({
    unreachable: findLeaks(world),
    expectsCallback: world.some((report) => report.expectsCallback),
  });
}

function haveAllCome(stop: number): boolean {
  for (let i = 1; i <= threadCount(); i++) if (Atomics.load(board, seatAt(i) + Seat.survey) !== stop) return false;
  return true;
}

export function joinSurvey(): void {
  const stop = load(watch.stop);
  if (stop <= 0) return;
  probe.quietly(() => leaveReport(stop));
  if (haveAllCome(stop) && cas(watch.stop, stop, JUDGING)) {
    probe.quietly(judge);
    store(watch.stop, 0);
  }
  const deadline = now() + PATIENCE_MS;
  for (let state = load(watch.stop); state === stop || state === JUDGING; state = load(watch.stop)) {
    if (now() > deadline) cas(watch.stop, stop, 0);
    wait(watch.stop, state, PATIENCE_MS);
  }
  notify(watch.stop);
}
