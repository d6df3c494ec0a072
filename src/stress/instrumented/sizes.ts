import * as real from "../../mem/sizes.ts";
import { plan, virtual } from "./current.ts";

export const RING_SLOTS = plan.shrunk ? 4 : real.RING_SLOTS;
export const WORK_BUFFER_SLOTS = plan.shrunk ? 2 : real.WORK_BUFFER_SLOTS;
export const MARK_STEP_WORDS = plan.shrunk ? 16 : real.MARK_STEP_WORDS;
export const SWEEP_SPANS = plan.shrunk ? 1 : real.SWEEP_SPANS;
export const PIECE_WORDS = plan.shrunk ? 8 : real.PIECE_WORDS;
/** Spinning is pointless while the holder waits for its turn. */
export const LOCK_SPINS = virtual === undefined ? real.LOCK_SPINS : 1;
export const SHAPE_SIGHTINGS = plan.shrunk ? 1 : real.SHAPE_SIGHTINGS;
export const FRAME_USES = plan.shrunk ? 3 : real.FRAME_USES;
export const { TIMING_THINS_BY } = real;
