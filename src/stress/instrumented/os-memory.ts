// In explore mode every machine releases pages alike, and other threads may run during the call.

import * as real from "../../heap/os-memory.ts";
import { PAGE_SHIFT } from "../../mem/layout.ts";
import { OP } from "../thread/probe.ts";
import { zeroWords } from "./atomics.ts";
import { probe, virtual } from "./current.ts";

export * from "../../heap/os-memory.ts";

export const RELEASE_ZEROES = virtual !== undefined || real.RELEASE_ZEROES;

const simulated: real.System = {
  pagesPerUnit: 1,
  release(firstPage, count) {
    probe.step(OP.release, firstPage << PAGE_SHIFT);
    zeroWords(firstPage << PAGE_SHIFT, count << PAGE_SHIFT);
    return true;
  },
};

export function operatingSystem(): real.System | undefined {
  return virtual === undefined ? real.operatingSystem() : simulated;
}
