import * as real from "../../mem/kernel.ts";
import { setup } from "../../mem/memory.ts";
import { probe, virtual } from "./current.ts";

/** It is compiled once for the thread. */
export function instantiateKernel(memory: WebAssembly.Memory): real.Kernel {
  if (memory === setup.memory) return probe.kernel;
  return (
    virtual?.once("the race detector's kernel", () => real.instantiateKernel(memory)) ?? real.instantiateKernel(memory)
  );
}
