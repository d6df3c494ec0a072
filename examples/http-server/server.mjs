// node examples/http-server/server.mjs [port]
// The server stays on Node's main thread. Each request runs as a goroutine, ahead of the background job.

import { createServer } from "node:http";
import { start } from "gort/host";

const runtime = await start(new URL("./app.ts", import.meta.url));
await runtime.call("startSearch");

const server = createServer(async (request, response) => {
  response.setHeader("content-type", "application/json");
  try {
    response.end(JSON.stringify(await runtime.call("handle", Number(request.url.slice(1)))));
  } catch (error) {
    response.statusCode = error instanceof RangeError ? 400 : 500;
    response.end(JSON.stringify({ error: error.message }));
  }
});
server.listen(Number(process.argv[2] ?? 8080), "127.0.0.1", () => {
  console.log(`try http://127.0.0.1:${server.address().port}/27`);
});
