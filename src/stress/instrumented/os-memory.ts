// In explore mode every machine releases pages alike, and other threads may run during the call.

import * as real from "../../heap/os-memory.ts";
import { PAGE_SHIFT } from "../../mem/layout.ts";
import { OP } from "../thread/probe.ts";
import { probe, virtual } from "./current.ts";

export * from "../../heap/os-memory.ts";

export const RELEASE_ZEROES = virtual !== undefined || real.RELEASE_ZEROES;

const simulated: real.System = {
  pagesPerUnit: 1,
  release(firstPage, count) {
    probe.step(OP.release, firstPage << PAGE_SHIFT);
    probe.kernel.fill(firstPage << PAGE_SHIFT, 0, count << PAGE_SHIFT);
    virtual?.didOverwrite();
    return true;
  },
};

export function operatingSystem(): real.System | undefined {
  return virtual === undefined ? real.operatingSystem() : simulated;
}
