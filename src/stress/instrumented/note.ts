import { self } from "../../mem/memory.ts";
import * as real from "../../mem/note.ts";
import type { Address } from "../../mem/struct.ts";
import { RESTING } from "../board.ts";
import { probe } from "./current.ts";

export * from "../../mem/note.ts";

export function sleepOnNote(note: Address, ms?: number): void {
  if (self < 0) probe.pause(RESTING);
  real.sleepOnNote(note, ms);
}
