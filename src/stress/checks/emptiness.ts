// A run queue that is said to be empty must have been so at some instant of the asking. In the
// shadow, each P has the last step at which its queue was seen empty. Only explore mode has instants.

import { MAX_PROCS, REGION } from "../../mem/layout.ts";
import { words } from "../../mem/memory.ts";
import { NONE } from "../../mem/struct.ts";
import { P } from "../../sched/layout.ts";
import { Run } from "../board.ts";
import { probe, virtual } from "../instrumented/current.ts";

const PROC_WORDS = REGION.procs.words / MAX_PROCS;

/** Called before each store, since one may fill a queue. */
export function noteEmptiness(address: number): void {
  const offset = address - REGION.procs.start;
  if (offset < 0 || offset >= REGION.procs.words) return;
  const p = address - (offset % PROC_WORDS);
  if (words[p + P.head] === words[p + P.tail] && words[p + P.runnext] === NONE)
    probe.shadow[p] = probe.board.words[Run.steps];
}

export function checkedEmptiness(p: P, isEmpty: (p: P) => boolean): boolean {
  const began = probe.board.words[Run.steps];
  if (!isEmpty(p)) return false;
  noteEmptiness(p);
  if (virtual !== undefined && probe.shadow[p] < began)
    probe.fail("a run queue has looked empty, although it had work all the time");
  return true;
}
