// Runs one job of an experiment in a process of its own. Its memory is then the job's alone, and it can be ended
// whatever a user's function does.

import { fork } from "node:child_process";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { flagsForThreads } from "../runtime/common/node-flags.ts";
import type { JOBS, Report } from "./child-main.ts";
import { labError, type Progress } from "./job.ts";
import { printable } from "./table.ts";

type Jobs = typeof JOBS;

/** Every runtime would repeat a warning. */
const printed = new Set<string>();

/** What the job's programs print on stdout is dropped. */
export function inChild<K extends keyof Jobs>(
  job: K,
  input: Parameters<Jobs[K]>[0],
  progress: Progress,
): Promise<{ result: Awaited<ReturnType<Jobs[K]>>; busyCores: number }> {
  const child = fork(new URL("./lab-child.js", import.meta.url), {
    execArgv: flagsForThreads(),
    serialization: "advanced",
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  createInterface(child.stderr as Readable).on("line", (line) => {
    if (!printed.has(line)) console.error(line);
    printed.add(line);
  });
  return new Promise((resolve, reject) => {
    let last: Exclude<Report, { step: string }> | undefined;
    child.on("message", (report: Report) => {
      if ("step" in report) return progress(printable(report.step));
      last = report;
      child.kill("SIGKILL");
    });
    child.once("error", reject).once("exit", (code, signal) => {
      if (last === undefined) reject(labError(`the measuring process ended with ${signal ?? `exit code ${code}`}`));
      else if ("error" in last) reject(labError(last.error, last.exitCode));
      else resolve(last as never);
    });
    child.send({ job, input });
  });
}
