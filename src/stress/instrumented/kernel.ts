import type { Kernel } from "../../mem/kernel.ts";
import { probe } from "./current.ts";

/** It is compiled once for the thread. */
export function instantiateKernel(): Kernel {
  return probe.kernel;
}
