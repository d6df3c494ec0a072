// Serves the `run` of a module in plain Node. The argument is its path from bench/, with `#` and the name of
// an export if that is not `run`.

import { serve, type Work } from "./serve.ts";

const [file, name = "run"] = process.argv[2].split("#");
const run: Work = (await import(`../${file}`))[name];
await serve(run);
