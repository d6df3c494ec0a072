// Serves tiny calls from a host into the built package. The argument is the number of Ps.

import type * as Host from "../../src/host.ts";
import type * as TinyTask from "../programs/tiny-task.ts";
import { sumOfCalls } from "./in-flight.ts";
import { serve } from "./serve.ts";

const { start }: typeof Host = await import(new URL("../../dist/host.js", import.meta.url).href);
const runtime = await start<typeof TinyTask>(new URL("../programs/tiny-task.ts", import.meta.url), {
  procs: Number(process.argv[2]),
});
await serve((calls) => sumOfCalls(calls, (n) => runtime.call("increment", n)));
await runtime.close();
