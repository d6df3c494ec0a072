import { writeFileSync } from "node:fs";
import { writing } from "../runtime/host/diagnostics/output-file.ts";
import { type Occurrence, type Results, runCampaign } from "../stress/campaign.ts";
import { formatResults, resultsAsJSON } from "../stress/report.ts";
import type { Story } from "../stress/retell.ts";
import type { Campaign } from "../stress/seeds.ts";
import { traceOf } from "../stress/trace.ts";
import type { Flags } from "./flags.ts";
import { checkOutputs } from "./outputs.ts";
import { showProgress } from "./progress.ts";
import { HELP, OUTPUTS, parseCampaign, parseFlags, setVariables, withoutEncoding } from "./stress-flags.ts";

const PROGRESS_EVERY_MS = process.stderr.isTTY ? 100 : 5000;

async function writeOutputs(flags: Flags, campaign: Campaign, results: Results): Promise<void> {
  const write = (path: string, data: string | Uint8Array): void => writing(path, () => writeFileSync(path, data));
  const [trace, leakprofile] = OUTPUTS.map((name) => flags.text(name));
  const first: Occurrence | undefined = results.failures[0] ?? results.findings[0];
  const story = first?.story ?? results.story;
  if (trace !== undefined && story === undefined)
    console.error(`gort: nothing has gone wrong, so ${trace} is not written. With --seed it is.`);
  else if (trace !== undefined)
    write(trace, traceOf(story as Story, first?.seed ?? campaign.seeds.first, first?.message));
  if (leakprofile === undefined) return;
  const { countProfile, encodeProfile } = await import("../diag/service/pprof.ts");
  write(
    leakprofile,
    encodeProfile(
      countProfile(
        "goroutineleak",
        results.findings.flatMap(({ samples = [] }) => samples),
      ),
    ),
  );
}

export function exitCodeOf({ failures, findings }: Results, isStrict: boolean): number {
  return failures.length > 0 || (isStrict && findings.length > 0) ? 2 : 0;
}

export async function stress(args: string[]): Promise<number> {
  const given = parseFlags(args);
  if (given.has("help")) {
    console.log(HELP);
    return 0;
  }
  const flags = withoutEncoding(given);
  setVariables(flags);
  const campaign = parseCampaign(flags);
  checkOutputs(flags, OUTPUTS, [campaign.file, campaign.policy]);
  let shownAt = -Infinity;
  const results = await runCampaign(campaign, (done) => {
    if (performance.now() - shownAt < PROGRESS_EVERY_MS || campaign.seeds.count === 1) return;
    shownAt = performance.now();
    showProgress(`seed ${done} of ${campaign.seeds.count}`);
  }).finally(() => showProgress(""));
  const form = { strict: flags.has("strict"), showsSteps: flags.has("scheduler-steps") };
  console.log(
    flags.has("json")
      ? JSON.stringify(resultsAsJSON(campaign, results), null, 2)
      : formatResults(campaign, results, form),
  );
  await writeOutputs(flags, campaign, results);
  return exitCodeOf(results, form.strict);
}
