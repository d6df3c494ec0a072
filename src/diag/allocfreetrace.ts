// GODEBUG=allocfreetrace=1. As in Go, a free has the stack of whoever is sweeping.

import { describeObject } from "../heap/sweep.ts";
import { printLine } from "../mem/output.ts";
import { describeCurrent } from "./stacks/traceback.ts";

export function traceObject(event: "alloc" | "free", object: number, size: number): void {
  printLine(`trace${event}(${describeObject(object, size)})\n${describeCurrent()}\n`);
}
