// Signs that goroutines will wait for ever, though others could reach what they wait on. They are read with the world stopped.

import { slotOf, type Vector } from "../../heap/vector.ts";
import { get, read } from "../../mem/memory.ts";
import { idOf } from "../../race/actors.ts";
import { lastTimer } from "../../sched/idling/timers.ts";
import { G, procAt, WAITING } from "../../sched/layout.ts";
import { allGoroutines } from "../../sched/running/goroutine.ts";
import { eachThread } from "../../sched/state.ts";
import { WAIT_REASONS } from "../../sched/wait-reasons.ts";
import { Run } from "../board.ts";
import { probe } from "../instrumented/current.ts";
import { mix } from "../random.ts";
import { newHolderFinder } from "./locks.ts";

const { words: board, floats } = probe.board;

export function programGoroutines(): G[] {
  return allGoroutines().filter((g) => idOf(g) > 0);
}

/** Those that wait for a mutex whose holder has ended, is among `stuck`, or waits in the same way. */
export function lockedOut(stuck: G[]): G[] {
  const holdersFor = newHolderFinder();
  const all = programGoroutines();
  const suspects = new Set(
    all.filter((g) => get(g, G.status) === WAITING && WAIT_REASONS[get(g, G.waitReason)].includes("Mutex")),
  );
  for (let before = -1; suspects.size !== before; ) {
    before = suspects.size;
    const mayGoOn = new Set(all.filter((g) => !suspects.has(g) && !stuck.includes(g)).map(idOf));
    for (const g of suspects) {
      if (holdersFor(g).every(({ id, goroutine }) => mayGoOn.has(id) || (id !== goroutine && mayGoOn.has(goroutine))))
        suspects.delete(g);
    }
  }
  return [...suspects];
}

/** Zero if there are frames that only their thread can see. */
function hashOfFrames(): number {
  let hash = 1;
  for (const g of programGoroutines()) {
    if (get(g, G.localSlot) !== 0) return 0;
    for (let i = 0; i < get(g, G.top); i++) hash = mix(hash, read(slotOf(get(g, G.stack) as Vector, i)));
  }
  return hash;
}

export interface Stillness {
  /** Every timer that was set at the last survey has fired, so none is being waited out. */
  timersRepeat: boolean;
  /** Since then nothing shared has changed, and no goroutine's variables. */
  nothingChanges: boolean;
}

/** Called once in each survey. */
export function compareWithLastSurvey(): Stillness {
  const hash = hashOfFrames();
  const hasEarlier = board[Run.surveyedAt] !== 0;
  const stillness = {
    timersRepeat: hasEarlier && floats[Run.lastTimer >> 1] < probe.time,
    nothingChanges:
      hasEarlier && hash !== 0 && hash === board[Run.framesHash] && board[Run.progressAt] < board[Run.surveyedAt],
  };
  floats[Run.lastTimer >> 1] = Math.max(...eachThread((proc) => lastTimer(procAt(proc))));
  board[Run.framesHash] = hash;
  board[Run.surveyedAt] = board[Run.steps];
  return stillness;
}
