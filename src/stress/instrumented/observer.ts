import { OP } from "../thread/probe.ts";
import { probe, virtual } from "./current.ts";

export const OBSERVED = true;

export function observe(access: "read" | "write" | "index", address: number): void {
  probe.step(OP[access], address);
  virtual?.didRead(address);
}

export function observeLockWait(): void {}

export function observeYield(): void {
  probe.watcher?.noteYieldCall();
}
