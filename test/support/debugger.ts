import { once } from "node:events";
import WebSocket from "ws";
import { cli, startProcess, writeFiles } from "./gort.ts";

/** A client of the DevTools protocol, for a process that prints where it listens. */
export async function attach(run: ReturnType<typeof startProcess>) {
  const [url] = /ws:\S+/.exec(await run.printed(/Debugger listening on \S+\n/, "stderr"));
  const socket = new WebSocket(url);
  await once(socket, "open");
  const answers = new Map();
  const events = [];
  let onEvent = () => {};
  socket.on("message", (data) => {
    const message = JSON.parse(String(data));
    if (message.id !== undefined) return answers.get(message.id)(message);
    events.push(message);
    onEvent();
  });
  socket.on("close", () => {
    for (const answer of answers.values()) answer({ error: { message: "the socket has closed" } });
  });
  const send = (method: string, params = {}): Promise<Record<string, never>> =>
    new Promise((resolve, reject) => {
      const id = answers.size + 1;
      answers.set(id, ({ result, error }) => (error ? reject(new Error(error.message)) : resolve(result)));
      socket.send(JSON.stringify({ id, method, params }));
    });
  const next = async (method: string, matches = (_) => true) => {
    for (;;) {
      const index = events.findIndex((event) => event.method === method && matches(event.params));
      if (index >= 0) return events.splice(index, 1)[0].params;
      const ended = await Promise.race([run.done, new Promise<void>((resolve) => (onEvent = resolve))]);
      if (ended) throw new Error(`ended before ${method}: ${JSON.stringify(ended)}`);
    }
  };
  const propertiesOf = async (objectId: string) => {
    const { result } = await send("Runtime.getProperties", { objectId, ownProperties: true });
    return Object.fromEntries(result.map(({ name, value }) => [name, value?.objectId ? value : value?.value]));
  };
  /** Waits for the next stop. Lines count from one. */
  const stop = async () => {
    const event = await next("Debugger.paused");
    const [top] = event.callFrames;
    return {
      ...event,
      line: top.location.lineNumber + 1,
      stack: [...event.callFrames, ...(event.asyncStackTrace?.callFrames ?? [])].map(
        (frame) => `${frame.functionName}:${(frame.location ?? frame).lineNumber + 1}`,
      ),
      scope: (type: string, frame = top) =>
        propertiesOf(frame.scopeChain.find((scope) => scope.type === type).object.objectId),
      async evaluate(expression: string) {
        const { result } = await send("Debugger.evaluateOnCallFrame", {
          callFrameId: top.callFrameId,
          expression,
          returnByValue: true,
        });
        return result.description?.includes("Error") ? result.description.split("\n")[0] : result.value;
      },
    };
  };
  const go = async (how: string) => {
    await send(`Debugger.${how}`);
    return stop();
  };
  const breakAt = (line: number, condition?: string, urlRegex = "app\\.ts$") =>
    send("Debugger.setBreakpointByUrl", { urlRegex, lineNumber: line - 1, condition });
  await Promise.all([send("Runtime.enable"), send("Debugger.enable")]);
  return { url, socket, send, next, stop, go, breakAt, propertiesOf, ...run };
}

export function debug(files: Record<string, string>, { procs = 2, flags = ["--inspect-brk=0"], debug = "" } = {}) {
  const args = [cli, "run", "--procs", String(procs), ...flags, writeFiles(files)];
  return attach(startProcess(args, { env: { GODEBUG: debug } }));
}
