// A simulated run is short, so what a program reaches after a while is there from the start.

export * from "../../mem/sizes.ts";

export const SHAPE_SIGHTINGS = 1;
export const FRAME_USES = 3;
export const TIMING_THINS_BY = 256;
