import type { Ending, Message } from "../../runtime/common/protocol.ts";
import { MAX_STRESS_PROCS } from "../plan.ts";
import { probe } from "./current.ts";

export * from "../../runtime/proc/task.ts";

function end({ exitCode, report }: Ending): never {
  if (probe.hasMainReturned && report !== "") {
    const message = probe.quietly(() => probe.watcher?.explain(report) ?? report);
    const key = report.split("\n")[0];
    probe.find({
      kind: "leak",
      keys: [key],
      message: `goroutine leak: a goroutine fails after main has returned\n\n${message}`,
    });
  }
  if (exitCode === 0 || probe.hasMainReturned) return probe.finish({ kind: "passed" });
  if (exitCode === 1 && report !== "" && !/^(unhandled rejection|Error: write)/.test(report))
    return probe.finish({ kind: "refused", message: report });
  return probe.fail(report || `the program has exited with code ${exitCode}`);
}

export function tellHost(message: Message): void {
  if (message.kind === "end") end(message);
  if (message.kind !== "threads") return;
  if (message.count <= MAX_STRESS_PROCS) probe.addThreads(message.count);
  else
    probe.finish({
      kind: "refused",
      message: `the program asks for ${message.count} Ps, and at most ${MAX_STRESS_PROCS} can be stressed`,
    });
}

export function tellHostAndWait(): void {}

export function callHost(method: string): Promise<void> {
  if (method === "reportLeaks" && probe.watcher !== undefined) return probe.watcher.checkForLeaks();
  return probe.finish({ kind: "refused", message: `${method} does not work under gort stress` });
}
