// Serves the `run` of a module in plain Node. The argument is its path from bench/.

import { serve, type Work } from "./serve.ts";

const { run }: { run: Work } = await import(`../${process.argv[2]}`);
await serve(run);
