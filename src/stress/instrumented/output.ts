// Stdout is for the results. Writing takes no step, so showing the output changes no execution.

import { writeFully } from "../../mem/output.ts";
import { probe } from "./current.ts";

export { writeFully };

/** `console` keeps the streams of the thread's first runtime, so this asks for the current plan. */
export function writeWhole(_fd: number, data: Uint8Array): void {
  if (probe.plan.showsOutput && !probe.hasMainReturned) writeFully(2, data);
}

export function printLine(text: string): void {
  writeWhole(2, Buffer.from(`${text}\n`));
}
