// npm run bench: gort beside Go, Piscina and plain Node. suite/workloads.ts lists what runs.

import { constants } from "node:os";
import { measure } from "./suite/measure.ts";
import { HELP, type Options, parseOptions } from "./suite/options.ts";
import { formatReport } from "./suite/report.ts";
import { collectResults, judge, type Results, type Row } from "./suite/results.ts";
import { DEFAULT_ROUNDS } from "./suite/workloads.ts";
import { createWorkspace } from "./suite/workspace.ts";

async function runSuite(options: Options): Promise<Results> {
  const workspace = createWorkspace();
  const jobs = options.sections.flatMap((section) =>
    section.workloads.flatMap((workload) =>
      (section.procs === undefined ? options.procs : [section.procs]).map((procs) => ({ section, workload, procs })),
    ),
  );
  const rows: Row[] = [];
  for (const { section, workload, procs } of jobs) {
    console.error(`[${rows.length + 1}/${jobs.length}] ${workload.name}, --procs ${procs}`);
    const plan = { procs, scale: options.scale, rounds: options.rounds ?? workload.rounds ?? DEFAULT_ROUNDS };
    const sides = await measure(workload, plan, workspace).catch((error: Error) => {
      throw new Error(`${workload.name}: ${error.message}`);
    });
    rows.push(judge(section, workload, procs, sides));
  }
  return collectResults(rows, options.scale, workspace);
}

// Exit listeners end the children and remove the workspace, and a signal alone would skip them.
for (const signal of ["SIGINT", "SIGTERM"] as const)
  process.on(signal, () => process.exit(128 + constants.signals[signal]));

try {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) console.log(HELP);
  else {
    const results = await runSuite(options);
    console.log(options.json ? JSON.stringify(results, null, 2) : formatReport(results));
  }
} catch (error) {
  console.error(`bench: ${(error as Error).message}`);
  process.exitCode = 1;
}
