// One explorer for all the tests of a file, since warming up its threads takes longer than most campaigns.

import { resolve } from "node:path";
import { afterAll } from "vitest";
import { exitCodeOf } from "../../src/cli/stress.ts";
import { parseCampaign, parseFlags } from "../../src/cli/stress-flags.ts";
import { Renewing, runOn } from "../../src/stress/campaign.ts";
import { optimizeLater } from "../../src/stress/explorer.ts";
import { resultsAsJSON } from "../../src/stress/report.ts";
import { compileAhead } from "./warm-compiler.ts";

/** Returns a function that gives what `gort stress --json` would print for its arguments, and the exit code. */
export function sharedExplorer() {
  optimizeLater(); // This holds for the whole process, so vitest.config.ts gives these files their own.
  const runner = new Renewing("explore");
  afterAll(() => runner.close());
  return async (...args: string[]) => {
    const flags = parseFlags(args);
    const campaign = parseCampaign(flags);
    if (campaign.file !== undefined) compileAhead(resolve(campaign.file), { races: true });
    const results = await runOn([runner], campaign, () => {});
    return {
      code: exitCodeOf(results, flags.has("strict")),
      ...JSON.parse(JSON.stringify(resultsAsJSON(campaign, results))),
    };
  };
}
