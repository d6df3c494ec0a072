import { backOffTurns } from "../../mem/back-off.ts";
import { probe } from "./current.ts";

const TURN_MS = 0.8e-6;

export function backOff(attempt: number): void {
  const ms = backOffTurns(attempt) * TURN_MS;
  probe.pausedMs += ms;
  probe.spend(ms);
}
