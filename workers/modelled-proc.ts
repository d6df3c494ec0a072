// A P of the model's build.

import "../src/stress/modelled/inspector.ts";
import { startProc } from "./start-proc.ts";

export function start(): void {
  startProc();
}
