// How the charts tell policies apart. A built-in policy looks the same on every page.

import { BUILT_IN_POLICIES } from "../sched/policies.ts";
import type { Series } from "./page/model.ts";

export interface Look {
  color: string;
  shape: NonNullable<Series["marker"]>["shape"];
}

/** The shapes help where the colours are hard to tell apart, or points lie on each other. */
const SHAPES: Look["shape"][] = ["crossRot", "cross", "triangle", "circle", "rect", "rectRot", "star"];
const COLORS = ["#222222", "#e69f00", "#d1361e", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c6d31"];
const GOLDEN_ANGLE = 137.5;

/** `source` is a built-in name or a file URL from `chosen`. Two files may give their policies the same name. */
export function lookOf(source: string, chosen: string[]): Look {
  const index = [...new Set([...BUILT_IN_POLICIES.keys(), ...chosen])].indexOf(source);
  return {
    color: COLORS[index] ?? `hsl(${Math.round(index * GOLDEN_ANGLE) % 360}, 60%, 40%)`,
    shape: SHAPES[index % SHAPES.length],
  };
}
