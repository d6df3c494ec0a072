// What a function's frames hold. Each suspension point usually has a list of its own, and code to save
// and restore it. With thousands of variables live across thousands of awaits, that code would grow with
// their product. Such a function is _wide_: all its frames have the same slots, and the dead ones are blanked.

import type { LiveVariables } from "./liveness.ts";
import type { SuspensionPoint } from "./steps.ts";

const MAX_SAVED = 10_000;
const MAX_SAVED_PER_POINT = 16;

export interface WideFrames {
  names: string[];
  /** By point: the slots that are live there but not at the point before, or the reverse. */
  changes: number[][];
}

/** Undefined unless the function is wide. */
export function wideFramesOf(points: SuspensionPoint[], { namesOf }: LiveVariables): WideFrames | undefined {
  const budget = Math.max(MAX_SAVED, MAX_SAVED_PER_POINT * points.length);
  let saved = 0;
  for (let i = 0; i < points.length && saved <= budget; i++) saved += namesOf(points[i].live).length;
  if (saved <= budget) return undefined;
  const names = namesOf(points.reduce((all, { live }) => all | live, 0n));
  const slots = new Map(names.map((name, i) => [name, i]));
  const changes = points.map(({ live }, i) =>
    namesOf(live ^ (points[i - 1]?.live ?? 0n)).map((name) => slots.get(name) as number),
  );
  return { names, changes };
}
