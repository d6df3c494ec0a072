// --pprof PORT: Go's /debug/pprof, on loopback only.

import { once } from "node:events";
import { createReadStream, mkdtempSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { PROFILE_KINDS, type ProfileKind } from "../../../diag/layout.ts";
import { UsageError } from "../../common/protocol.ts";
import type { Diagnostics } from "./diagnostics.ts";

const ROOT = "/debug/pprof/";
const MAX_SECONDS = 3600;
const PAGES = [...PROFILE_KINDS, "goroutine?debug=2", "profile?seconds=30", "trace?seconds=1", "cmdline"];
const INDEX = `<!doctype html><title>${ROOT}</title><h1>${ROOT}</h1><ul>${PAGES.map((page) => `<li><a href="${ROOT}${page}">${page}</a>`).join("")}</ul>\n`;
/** A web page can point a name of its own at this machine, but cannot send one of these. */
const LOOPBACK_NAME = /^(localhost|127\.0\.0\.1|\[::1\]|)(:\d+)?$/i;

function send(
  response: ServerResponse,
  status: number,
  body: string | Uint8Array,
  type = "text/plain; charset=utf-8",
): void {
  const headers = {
    "content-type": typeof body === "string" ? type : "application/octet-stream",
    "x-content-type-options": "nosniff",
  };
  // With the last header, `go tool pprof` shows the text of an error.
  response.writeHead(status, { ...headers, "x-go-pprof": "1" }).end(body);
}

type Recording = "profile" | "trace";

/** The recordings whose clients have left. They take a moment to stop, and the next one waits for that. */
const abandoned = new Map<Recording, Promise<unknown>>();

async function record(
  diagnostics: Diagnostics,
  name: Recording,
  seconds: number,
  response: ServerResponse,
): Promise<void> {
  const dropped = new AbortController();
  const done = (abandoned.get(name) ?? Promise.resolve()).then(() =>
    withScratchFile(name, async (path) => {
      if (dropped.signal.aborted) return;
      await (name === "trace" ? diagnostics.startTrace(path) : diagnostics.startCPUProfile(path));
      await Promise.allSettled([sleep(1000 * seconds, undefined, { ref: false, signal: dropped.signal })]);
      await (name === "trace" ? diagnostics.stopTrace() : diagnostics.stopCPUProfile());
      if (dropped.signal.aborted) return;
      response.writeHead(200, { "content-type": "application/octet-stream" });
      await pipeline(createReadStream(path), response);
    }),
  );
  // The client may leave at any moment, so nothing is awaited before this.
  response.once("close", () => {
    dropped.abort();
    abandoned.set(name, Promise.allSettled([abandoned.get(name), done]).then(Boolean));
  });
  return done;
}

async function withScratchFile(name: string, use: (path: string) => Promise<void>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "gort-pprof-"));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  process.once("exit", remove);
  try {
    await use(join(folder, name));
  } finally {
    process.off("exit", remove);
    remove();
  }
}

async function serve(diagnostics: Diagnostics, request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (!LOOPBACK_NAME.test(request.headers.host ?? "")) return send(response, 403, "ask for localhost or 127.0.0.1\n");
  const { pathname, searchParams } = new URL(request.url ?? "/", "http://localhost");
  const name = `${pathname}/`.startsWith(ROOT) ? pathname.slice(ROOT.length) : undefined;
  if (name === "") return send(response, 200, INDEX, "text/html; charset=utf-8");
  if (name === "cmdline") return send(response, 200, process.argv.join("\0"));
  if (name === "profile" || name === "trace") {
    const seconds = Number(searchParams.get("seconds") ?? (name === "trace" ? 1 : 30));
    if (!(seconds > 0 && seconds <= MAX_SECONDS))
      return send(response, 400, `seconds must be above 0, and at most ${MAX_SECONDS}\n`);
    return record(diagnostics, name, seconds, response);
  }
  if (!PROFILE_KINDS.includes(name as ProfileKind)) return send(response, 404, `unknown profile: see ${ROOT}\n`);
  if (searchParams.has("seconds"))
    return send(response, 400, "for a difference, fetch the profile twice and give pprof the first as -base\n");
  const asText = (searchParams.get("debug") ?? "0") !== "0";
  if (asText && name !== "goroutine") return send(response, 400, "only the goroutine profile has a text form\n");
  if ((name === "heap" || name === "allocs") && Number(searchParams.get("gc")) > 0) await diagnostics.collect();
  send(response, 200, asText ? await diagnostics.stack() : await diagnostics.profile(name as ProfileKind));
}

/** It listens before the runtime starts, so that a port that is taken stops the run. */
export async function listenForPprof(port: number): Promise<Server> {
  const server = createServer().listen(port, "127.0.0.1").unref();
  await once(server, "listening").catch((error: Error) => {
    throw new UsageError(`--pprof: cannot listen on port ${port}: ${error.message}`);
  });
  process.stderr.write(`gort: profiles at http://127.0.0.1:${(server.address() as { port: number }).port}${ROOT}\n`);
  return server;
}

export function servePprof(server: Server, diagnostics: Diagnostics): void {
  server.on("request", (request, response) =>
    serve(diagnostics, request, response).catch((error: Error) =>
      response.headersSent ? response.destroy() : send(response, 500, `${error.message}\n`),
    ),
  );
}
