// Serves tiny tasks in a Piscina pool. The argument is the number of threads.

import { Piscina } from "piscina";
import { sumOfCalls } from "./in-flight.ts";
import { serve } from "./serve.ts";

const threads = Number(process.argv[2]);
const pool = new Piscina<number, number>({
  filename: new URL("../peers/tiny-task.mjs", import.meta.url).href,
  minThreads: threads,
  maxThreads: threads,
  // The workers need no TypeScript loader.
  execArgv: [],
});
await serve((calls) => sumOfCalls(calls, (n) => pool.run(n)));
await pool.destroy();
