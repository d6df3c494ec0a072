// Pages go back to the system while other Ps allocate them.

import { freeOSMemory, setMemoryLimit } from "gort/debug";
import { below, churn, inParallel, repeat } from "./common.ts";

export async function main(rounds: string): Promise<void> {
  // Under a limit, allocation scavenges too.
  if (below(2) === 0) setMemoryLimit(3_000_000);
  await repeat(rounds, async () => {
    await inParallel(3, async (i) => {
      await churn(3, 200_000);
      if (i === 0 || below(2) === 0) await freeOSMemory();
      await churn(3, 200_000);
    });
  });
}
