// A P answers the collector from a loop of a plain function, with all its frames on the native stack. No other code of
// the program's runs meanwhile. Its roots count only if every frame has said what it holds, and none holds a thing
// that the collector cannot look into: a synchronous call may keep its handles in a generator, and loses none.

import { load } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { locks } from "../../mem/lock.ts";
import { debug, get } from "../../mem/memory.ts";
import { needStack } from "../../mem/native-stack.ts";
import { localRoots } from "../../values/local-roots.ts";
import { isNearExhaustion, waitInLoopNearExhaustion } from "../pacing/exhaustion.ts";
import { holdBackInLoop, isHoldingBack } from "../pacing/hold-back.ts";
import { answerRounds } from "../phases.ts";
import { collector, Marker, marker, PHASE } from "../state.ts";
import { workInLoop } from "../workers.ts";
import { type Held, mayHideHandles } from "./opaque.ts";
import { clearUrge } from "./urge.ts";

/** So that a stack which cannot be scanned costs its loop a twentieth of the time at most. */
const PAUSE_FACTOR = 20;
const refusal = { until: 0 };

/** `findHeld` gives the values of all frames, or undefined if some are out of reach. */
export function answerFromLoop(findHeld: () => Held | undefined): void {
  needStack();
  clearUrge(true);
  if (locks.held > 0) return;
  answerRounds(false);
  if (!needsRoots()) return workInLoop(false);
  const began = now();
  if (began < refusal.until) return;
  const held = findHeld();
  if (held === undefined || mayHideHandles(held)) {
    refusal.until = now() + PAUSE_FACTOR * (now() - began);
    return;
  }
  localRoots.held = held.values;
  answerRounds(true);
  holdBackInLoop();
  waitInLoopNearExhaustion();
  workInLoop(true);
  localRoots.held = [];
}

function needsRoots(): boolean {
  const phase = load(collector.phase);
  const isUnanswered = load(collector.round) !== get(marker, Marker.answered);
  return isUnanswered || isHoldingBack() || isNearExhaustion() || (debug.gcstoptheworld !== 0 && phase !== PHASE.off);
}
