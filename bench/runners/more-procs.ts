// Adds Ps to a running program, to show what each costs.

import type * as Host from "../../src/host.ts";
import type * as MoreProcs from "../programs/more-procs.ts";
import { serve } from "./serve.ts";

const { start }: typeof Host = await import(new URL("../../dist/host.js", import.meta.url).href);
// Threads get their host's flags, and would each load tsx.
process.execArgv = [];
const program = new URL("../programs/more-procs.ts", import.meta.url);
// The first start leaves the bytecode that later ones use.
await (await start(program, { procs: 1 })).close();
const runtime = await start<typeof MoreProcs>(program, { procs: 1 });
await serve((count) => runtime.call("addProcs", count));
await runtime.close();
