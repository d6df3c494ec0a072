// Which of a file's benchmarks run, and what is said of one that fails.

import { fileURLToPath } from "node:url";
import { UsageError } from "../runtime/common/protocol.ts";
import { formatList } from "./format.ts";
import { formatProcs, printable } from "./table.ts";

/** A benchmark that has failed has no rows. */
export interface Failure {
  name: string;
  procs: number;
  policy: string;
  message: string;
}

export function chooseBenchmarks(url: string, names: string[], filter: RegExp | undefined): string[] {
  if (names.length === 0)
    throw new UsageError(
      `${fileURLToPath(url)} has no benchmark: export a function whose name starts with bench, as in \`export async function benchSend(n: number) {}\``,
    );
  const chosen = names.filter((name) => filter?.test(name) ?? true);
  if (chosen.length > 0) return chosen;
  throw new UsageError(
    printable(`no benchmark matches ${filter}. There ${names.length === 1 ? "is" : "are"} ${formatList(names)}.`),
  );
}

/** A report of the runtime goes on with tracebacks. */
export function firstParagraph(report: string): string {
  return report.split(/\n\n|\n +at /)[0].trim();
}

export function loadingError(report: string): UsageError {
  return new UsageError(`loading failed: ${firstParagraph(report).replace(/^panic: /, "")}`);
}

export function leftWorkWarning(name: string): string {
  return `${name} returns while its goroutines still work. That work is missing from its figures, and disturbs the next call. Wait for them.`;
}

export function describeFailure({ name, procs, policy, message }: Failure): string {
  return printable(`${name} failed on ${formatProcs(procs)} under ${policy}: ${message.replace(/\s*\n\s*/g, " ")}`);
}
