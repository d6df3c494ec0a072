// The word that the loops of plain functions poll. They cannot reach the scheduler, so its requests would stay set for
// as long as they run. This word is only a hint: whoever still needs an answer sets it again.

import { fetchAdd, load, peek, poke } from "../../mem/atomics.ts";
import { get, setup } from "../../mem/memory.ts";
import { at } from "../../mem/struct.ts";
import { threadCount } from "../../sched/state.ts";
import { collector, Marker, marker, markerOf } from "../state.ts";

/** A loop that only computes heeds the second alone. V8 makes slower code for a loop that has once answered. */
const [SOON, NOW] = [1, 2];
/** A P that is not in such a call answers sooner. */
export const URGE_AFTER_MS = 1;
const OWN = at(marker, Marker.urge);

/** As compiled code reads it. */
export const urge = new Int32Array(setup.memory.buffer, OWN * 4, 1);

/** For an allocation that has found something to do at its next safepoint. */
export function urgeSelf(): void {
  if (urge[0] === 0) poke(OWN, SOON);
}

/** For a round that has been open for a while. */
export function urgeLateProcs(): void {
  const round = load(collector.round);
  for (let i = 0; i < threadCount(); i++)
    if (peek(at(markerOf(i), Marker.answered)) !== round) poke(at(markerOf(i), Marker.urge), NOW);
}

/** For a new round. A P that has answered the last from a loop is likely to be there still. */
export function urgeLoopingProcs(): void {
  if (peek(collector.looping) === 0) return;
  for (let i = 0; i < threadCount(); i++)
    if (peek(at(markerOf(i), Marker.isLooping)) !== 0) poke(at(markerOf(i), Marker.urge), NOW);
}

/** Called before this P answers. */
export function clearUrge(isInLoop: boolean): void {
  if (urge[0] !== 0) poke(OWN, 0);
  if (get(marker, Marker.isLooping) === Number(isInLoop)) return;
  poke(at(marker, Marker.isLooping), Number(isInLoop));
  fetchAdd(collector.looping, isInLoop ? 1 : -1);
}
