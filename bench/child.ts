import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** Runs one of the benchmarks' programs on two Ps, in a process of its own, and returns the JSON that it prints. */
export async function runProgram(name: string, args: (string | number)[], settings: Record<string, string> = {}) {
  const command = [path("../dist/cli.js"), "run", "--procs", "2", path(`./programs/${name}.ts`), ...args.map(String)];
  const env = { ...process.env, GOGC: "", GOMEMLIMIT: "", ...settings };
  return JSON.parse((await promisify(execFile)(process.execPath, command, { env })).stdout);
}
