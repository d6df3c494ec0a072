// Sizes that decide how often the rare paths run. `gort stress` shrinks them.

/** A power of two. */
export const RING_SLOTS: number = 256;
export const WORK_BUFFER_SLOTS: number = 254;
/** A marker looks up from its work after this many words: about every 5 µs. */
export const MARK_STEP_WORDS: number = 2048;
/** A longer vector is scanned in pieces, so that markers share it and can stop in between. */
export const PIECE_WORDS: number = 2048;
/** How often a thread looks at a held lock before it sleeps. */
export const LOCK_SPINS: number = 6;
/** A list of keys gets code of its own when a thread has sent it this often. */
export const SHAPE_SIGHTINGS: number = 16;
/** A site gets code of its own for its frames when a thread has saved or resumed this many. */
export const FRAME_USES: number = 400;
/** With each wait in a run queue that a P times, it leaves out this many more before the next. */
export const TIMING_THINS_BY: number = 1 / 64;
/** A P sweeps this many spans before it looks for other work. */
export const SWEEP_SPANS: number = 16;
