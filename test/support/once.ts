import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { deserialize, serialize } from "node:v8";

/** Runs a slow command once for all the test files that ask for it under this name. */
export async function once<T>(name: string, run: () => Promise<T>): Promise<T> {
  const path = join(process.env.GORT_TEST_SCRATCH, `once-${name}`);
  if (mkdirSync(path, { recursive: true }) !== undefined) {
    const [outcome] = await Promise.allSettled([run()]);
    writeFileSync(join(path, "draft"), serialize(outcome));
    renameSync(join(path, "draft"), join(path, "outcome"));
  }
  while (!existsSync(join(path, "outcome"))) await setTimeout(100);
  const outcome = deserialize(readFileSync(join(path, "outcome")));
  if (outcome.status === "rejected") throw outcome.reason;
  return outcome.value;
}
