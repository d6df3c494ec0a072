// node examples/http-server/server.mjs [port] [--no-job]
// The server stays on Node's main thread. Each request runs as a goroutine, ahead of the background job.

import { start } from "gort/host";
import { serve } from "./routes.mjs";

const runtime = await start(new URL("./app.ts", import.meta.url));

const work = {
  suggest: (text, among, signal) => runtime.call({ name: "suggest", signal, context: true }, text, among),
  startJob: () => runtime.call("startJob"),
  stats: () => runtime.call("stats"),
};
await serve(work, Number(process.argv[2] ?? 8080));
