// A duty of sysmon's: once several threads use a value that each has its own of, it reminds them now and then to
// look whether theirs has changed. It wakes none for that.

import { fetchOr, peek } from "../mem/atomics.ts";
import { at } from "../mem/struct.ts";
import { P, procAt, REQUEST } from "../sched/layout.ts";
import { threadCount } from "../sched/state.ts";
import { splitState } from "./layout.ts";

const FIRST_PAUSE_MS = 10;
const MAX_PAUSE_MS = 1000;
const reminder = { due: 0, pause: FIRST_PAUSE_MS };

export function remindOfSplitState(time: number): number {
  if (peek(splitState.isPossible) === 0 || time < reminder.due) return Infinity;
  for (let i = 0; i < threadCount(); i++) fetchOr(at(procAt(i), P.requests), REQUEST.splitState);
  reminder.due = time + reminder.pause;
  reminder.pause = Math.min(2 * reminder.pause, MAX_PAUSE_MS);
  return Infinity;
}
