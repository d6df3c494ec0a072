import { probe } from "./current.ts";

export function randomBelow(bound: number): number {
  return probe.random.below(bound);
}
