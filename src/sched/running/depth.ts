// A body's first argument counts the bodies on the native stack. Where the count starts says how it awaits.

import { debug } from "../../mem/memory.ts";

/** Bodies on the native stack before they are moved to the heap. */
export const MAX_DEPTH = 1000;
/** From this depth on, an `await` that has its result asks whether it must suspend all the same. */
export const PAUSING = 1 << 21;
/**
 * The depth that a call without `await` starts at. Its caller is still on the native stack, so it
 * ignores safepoints, and it suspends at its first `await` even if that has nothing to wait for.
 */
export const EAGER = 2 * PAUSING;
/** For a goroutine without a family. */
export const BASE_DEPTH = debug.forcemigrate === 0 ? 0 : PAUSING;
/** The depth of the body that the scheduler calls. */
export const base = { depth: BASE_DEPTH };

/** A member of a family may poll for what another does, with awaits that never block. A count ends that alike in every run. */
export const AWAITS_PER_TURN = 1024;
