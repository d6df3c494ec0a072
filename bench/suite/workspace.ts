// What the children of one run share: a temporary folder, a clean environment and the built Go twins.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "dist/cli.js");

const TUNING_VARIABLES = ["GODEBUG", "GOGC", "GOMEMLIMIT", "GOMAXPROCS", "NODE_OPTIONS"];

export interface Workspace {
  env: NodeJS.ProcessEnv;
  /** Undefined with no `go` on the PATH. */
  go: { version: string; twins: string } | undefined;
}

function buildTwins(folder: string, env: NodeJS.ProcessEnv): Workspace["go"] {
  const go = (...args: string[]): string =>
    execFileSync("go", args, { cwd: join(ROOT, "bench/go"), env, encoding: "utf8", stdio: "pipe" });
  const twins = join(folder, "twins");
  try {
    go("build", "-buildvcs=false", "-o", twins, ".");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
  return { version: go("env", "GOVERSION").trim(), twins };
}

/** The folder is removed when the process exits. */
export function createWorkspace(): Workspace {
  if (!existsSync(CLI)) throw new Error("gort is not built. Run npm run build.");
  const folder = mkdtempSync(join(tmpdir(), "gort-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  const inherited = Object.entries(process.env).filter(([name]) => !TUNING_VARIABLES.includes(name));
  const env = { ...Object.fromEntries(inherited), GORT_CACHE: join(folder, "cache") };
  return { env, go: buildTwins(folder, env) };
}
