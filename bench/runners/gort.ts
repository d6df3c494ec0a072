// A gort program that serves one file of programs/. It also runs alone, as under a profiler:
//
//   yes 500000 | head -20 | node --prof dist/cli.js run --procs 2 bench/runners/gort.ts ping-pong

import { spawn } from "gort";
import { serve, type Work } from "./serve.ts";

/** `program` is a file's name, with `#` and the name of an export if that is not `run`. */
export async function main(program: string): Promise<void> {
  const [file, name = "run"] = program.split("#");
  const run: Work = (await import(`../programs/${file}.ts`))[name];
  // Reading stdin pins this goroutine, so the work gets one of its own.
  await serve(async (size) => await spawn(run, size).join());
}
