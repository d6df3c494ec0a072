// The HTTP side, on Fastify. `work` has `suggest(text, among, signal)`, `startJob()` and `stats()`.

import Fastify from "fastify";

const querystring = {
  type: "object",
  required: ["text"],
  properties: {
    text: { type: "string", maxLength: 1000 },
    among: { type: "integer", minimum: 1, maximum: 100_000, default: 1500 },
  },
};

export async function serve(work, port) {
  const server = Fastify();
  // The signal aborts when the client hangs up.
  server.get("/suggest", { schema: { querystring } }, ({ query, signal }) =>
    work.suggest(query.text, query.among, signal),
  );
  server.get("/stats", async () => work.stats());
  const address = await server.listen({ port, host: "127.0.0.1" });
  if (!process.argv.includes("--no-job")) await work.startJob();
  console.log(`try ${address}/suggest?text=gortin`);
}
