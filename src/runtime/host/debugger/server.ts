// The DevTools protocol's endpoint, in the form that Node has it: a list of targets over HTTP, and a WebSocket.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { createRequire } from "node:module";
import { type AddressInfo, isIP } from "node:net";
import { fileURLToPath } from "node:url";
import type * as Ws from "ws";
import { UsageError } from "../../common/protocol.ts";
import type { InspectSettings } from "../options.ts";

export interface Endpoint {
  url: string;
  close(): void;
}

/** A web page can point a name of its own at this address, and must not learn the socket's secret path that way. */
function isAddressedDirectly({ headers: { host = "" } }: IncomingMessage): boolean {
  const name = host.replace(/:\d+$/, "").replace(/^\[(.*)\]$/, "$1");
  return name === "localhost" || isIP(name) !== 0;
}

export async function listen(
  { host, port }: InspectSettings,
  entry: string,
  onClient: (socket: Ws.WebSocket) => void,
): Promise<Endpoint> {
  const { WebSocketServer } = createRequire(import.meta.url)("ws") as typeof Ws;
  const id = randomUUID();
  const server = createServer((request, response) => {
    const socket = `${request.headers.host}/${id}`;
    const target = {
      id,
      type: "node",
      title: fileURLToPath(entry),
      description: "gort",
      url: entry,
      webSocketDebuggerUrl: `ws://${socket}`,
      devtoolsFrontendUrl: `devtools://devtools/bundled/js_app.html?experiments=true&v8only=true&ws=${socket}`,
    };
    const version = { Browser: `node.js/${process.version}`, "Protocol-Version": "1.1" };
    const path = request.url?.replace(/\/?(\?.*)?$/, "");
    const page = path === "/json/version" ? version : path === "/json" || path === "/json/list" ? [target] : undefined;
    if (page === undefined || !isAddressedDirectly(request)) response.writeHead(page === undefined ? 404 : 403).end();
    else response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(page));
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new UsageError(`the debugger cannot listen on ${host}:${port} (${(error as NodeJS.ErrnoException).code})`);
  }
  const sockets = new WebSocketServer({ server, path: `/${id}` }).on("connection", onClient);
  server.unref().on("connection", (connection) => connection.unref());
  return {
    url: `ws://${isIP(host) === 6 ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/${id}`,
    close() {
      for (const socket of sockets.clients) socket.close();
      server.close();
    },
  };
}
