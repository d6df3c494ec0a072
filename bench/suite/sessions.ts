// The ways to get samples from child processes.

import { execFile, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import type { Sample } from "../runners/serve.ts";
import { ROOT } from "./workspace.ts";

/** A sample that takes this long has hung. */
const TIME_LIMIT_MS = 300_000;

export interface Command {
  file: string;
  args: string[];
  env: NodeJS.ProcessEnv;
}

export interface Session {
  sample(size: number): Promise<Sample>;
  close(): Promise<void>;
}

/** One process that times its own work, for as many samples as are wanted. */
export function longLived({ file, args, env }: Command): Session {
  const child = spawn(file, args, { cwd: ROOT, env, stdio: ["pipe", "pipe", "inherit"] });
  const kill = (): boolean => child.kill("SIGKILL");
  process.on("exit", kill);
  const ended = new Promise<string>((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("close", (code, signal) => resolve(signal ?? `exit code ${code}`));
  });
  // A write fails only if the child has ended, and `sample` reports that.
  child.stdin.on("error", kill);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async sample(size) {
      const watchdog = setTimeout(kill, TIME_LIMIT_MS);
      child.stdin.write(`${size}\n`);
      const { done, value } = await lines.next();
      clearTimeout(watchdog);
      if (!done) return JSON.parse(value);
      const cause = child.killed ? `no answer in ${TIME_LIMIT_MS / 1000} s` : await ended;
      throw new Error(`${[file, ...args].join(" ")} failed: ${cause}`);
    },
    async close() {
      process.off("exit", kill);
      kill();
      await ended;
    },
  };
}

/** A new process for each sample. A run at a hundredth of the size first pays what is paid only once. */
export function freshEachTime(open: () => Session): Session {
  return {
    async sample(size) {
      const session = open();
      try {
        await session.sample(Math.ceil(size / 100));
        return await session.sample(size);
      } finally {
        await session.close();
      }
    },
    async close() {},
  };
}

/** Times a whole process from outside. The answer is the number that it prints. */
export function startToExit({ file, args, env }: Command): Session {
  return {
    async sample() {
      const began = performance.now();
      const options = { cwd: ROOT, env: { ...env, FORCE_COLOR: "0" }, timeout: TIME_LIMIT_MS };
      const { stdout } = await promisify(execFile)(file, args, options);
      return { ms: performance.now() - began, answer: Number(stdout) };
    },
    async close() {},
  };
}
