// In Node a server keeps the process alive, and here `main` does. Whoever expects the first is told.

import { errorMonitor } from "node:events";
import { createRequire } from "node:module";
import type { AddressInfo, Server } from "node:net";
import { nativeFrames } from "../../../diag/stacks/call-stack.ts";
import { printLine } from "../../../mem/output.ts";
import { answerWith, askOthers } from "./questions.ts";

/** The servers that are listening, or about to, and where each was started. */
const started = new Map<Server, string>();
let isWatching = false;

export function watchServers(): void {
  if (isWatching) return;
  isWatching = true;
  const { prototype } = (createRequire(import.meta.url)("node:net") as typeof import("node:net")).Server;
  const { listen: start, close: stop } = prototype;
  Object.assign(prototype, {
    listen(this: Server, ...args: unknown[]): Server {
      const server: Server = Reflect.apply(start, this, args);
      const [frame] = nativeFrames();
      started.set(this, frame === undefined ? "" : ` that was started at ${frame.file}:${frame.line}`);
      this.off(errorMonitor as never, forgetIfFailed).on(errorMonitor as never, forgetIfFailed);
      answerWith("mainReturned", warnOfOwn);
      return server;
    },
    close(this: Server, ...args: unknown[]): Server {
      started.delete(this);
      return Reflect.apply(stop, this, args);
    },
  });
}

function forgetIfFailed(this: Server): void {
  if (!this.listening) started.delete(this);
}

function warnOfOwn(): void {
  for (const [server, origin] of started) {
    if (Reflect.get(server, "_unref") === true) continue;
    const address = server.address() as AddressInfo | string | null;
    const where = address === null ? "" : ` on ${typeof address === "string" ? address : `port ${address.port}`}`;
    printLine(
      `gort: main has returned, which ends the program, but the server${origin} is still listening${where}. ` +
        'To keep serving, end main with `await once(server, "close")`, with `once` from node:events. Otherwise close or unref it.',
    );
  }
}

export function warnOfServers(): void {
  warnOfOwn();
  askOthers("mainReturned");
}
