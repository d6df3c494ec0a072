// The entry point of the lab's measuring process. It is given one job, and reports until its parent ends it.

import { runBenchRounds } from "./bench/rounds.ts";
import { runGCLoad } from "./gc/run.ts";
import { watchingOthers } from "./machine.ts";
import { runRounds } from "./yield/rounds.ts";

export const JOBS = { yieldRounds: runRounds, gcRun: runGCLoad, benchRounds: runBenchRounds };

export type Report = { step: string } | { error: string; exitCode: number } | { result: unknown; busyCores: number };

function report(message: Report): void {
  process.send?.(message);
}

// Node adds a listener to these for each thread.
for (const stream of [process.stdout, process.stderr]) stream.setMaxListeners(0);

process.once("disconnect", () => process.kill(process.pid, "SIGKILL"));
process.on("message", ({ job, input }: { job: keyof typeof JOBS; input: never }) => {
  watchingOthers<unknown>(() => JOBS[job](input, (step) => report({ step }))).then(
    report,
    (error: Error & { exitCode?: number }) =>
      report({
        error: error?.message ?? String(error),
        exitCode: error?.exitCode || (error?.name === "UsageError" ? 1 : 2),
      }),
  );
});
