// Shows a runtime to a DevTools client as one program, which runs the source as it is written. Node's own endpoint would
// show a target for each thread, with compiled code, and lose a goroutine at each `await` that moves it.

import { pathToFileURL } from "node:url";
import type { WebSocket } from "ws";
import { MAX_PROCS } from "../../../mem/layout.ts";
import { type DebuggerLink, HALT } from "../../common/protocol.ts";
import type { InspectSettings } from "../options.ts";
import { builtFile } from "../pool.ts";
import { type Breakpoint, Breakpoints, matcherFor } from "./breakpoints.ts";
import { compileFor, contentsId, describeStop, forClient, realObjectId, setVariable } from "./frames.ts";
import { type Script, Scripts, shownLocation } from "./scripts.ts";
import { type Endpoint, listen } from "./server.ts";
import { type StepKind, type Stop, Stops } from "./stops.ts";
import { type Params, type Thread, Threads } from "./threads.ts";

/** Clients send these as they connect. They ask for nothing that applies here. */
const IGNORED =
  /^(Node\w+|Target|Log|Network|Console)\.|\.(enable|disable|setAsyncCallStackDepth|setBlackbox\w+|setMaxCallStackSizeToCapture|setCustomObjectFormatterEnabled|discardConsoleEntries|addBinding)$/;
const UNSUPPORTED =
  /^Debugger\.(restartFrame|setScriptSource|setInstrumentationBreakpoint)$|^(Heap)?Profiler\.(start|take)/;

const fail = (error: Error): void => console.error(`gort: the debugger has failed: ${error.stack}`);
const escaped = (text: string): string => text.replace(/[^\w/]/g, "\\$&");

export class Debugger {
  readonly link: DebuggerLink = {
    attached: new Int32Array(new SharedArrayBuffer(4 * MAX_PROCS)),
    halting: new Int32Array(new SharedArrayBuffer(4)),
    stepped: new Float64Array(new SharedArrayBuffer(16)),
  };
  private readonly runtimeFolder = `${pathToFileURL(builtFile("workers")).href}/`;
  private readonly threads = new Threads((thread, method, params) => this.onEvent(thread, method, params));
  private readonly scripts = new Scripts(this.runtimeFolder, (script) => this.announce(script));
  private readonly breakpoints = new Breakpoints();
  private readonly stops = new Stops(this.threads.all, this.breakpoints, this.link, (stop) => this.show(stop));
  private endpoint: Endpoint | undefined;
  private client: WebSocket | undefined;
  private isEnabled = false;
  private exceptions = "none";
  private lastBreakpoint = 0;
  private onFirstThread = (_thread: Thread): void => {};
  private readonly firstThread = new Promise<Thread>((resolve) => (this.onFirstThread = resolve));

  constructor(private readonly entry: string) {}

  async listen(settings: InspectSettings): Promise<void> {
    this.stops.isWaiting = settings.waits;
    try {
      this.endpoint = await listen(settings, this.entry, (socket) => this.welcome(socket));
    } catch (error) {
      this.close();
      throw error;
    }
    process.on("exit", this.close);
    console.error(`Debugger listening on ${this.endpoint.url}`);
  }

  readonly close = (): void => {
    process.off("exit", this.close);
    this.threads.close();
    this.endpoint?.close();
  };

  /** The thread waits for this. */
  async attach(proc: number, threadId: number): Promise<void> {
    const thread = await this.threads.add(proc, threadId);
    await thread.send("Debugger.enable");
    await thread.send("Debugger.setBlackboxPatterns", { patterns: ["^node:", `^${escaped(this.runtimeFolder)}`] });
    await thread.send("Debugger.setPauseOnExceptions", { state: this.exceptions });
    Atomics.store(this.link.attached, proc, 1);
    Atomics.notify(this.link.attached, proc);
    if (proc === 0) this.onFirstThread(thread);
  }

  private onEvent(thread: Thread, method: string, params: Params): void {
    if (method === "Debugger.scriptParsed") {
      const script = this.scripts.add(params as never);
      if (script === undefined) return;
      thread.scripts.set(params.scriptId, script);
      thread.scriptIds.set(script, params.scriptId);
      thread.inTurn(() => this.breakpoints.place(thread, [script])).catch(fail);
    } else if (method === "Debugger.paused") {
      const frames = params.callFrames as Params[];
      // Above the mark there are the function that halts, and the mark's own.
      thread.pause = { ...params, callFrames: frames.slice(frames[0].functionName === HALT ? 2 : 0) } as never;
      thread.inTurn(() => this.stops.onPause(thread)).catch(fail);
    }
  }

  private tell(method: string, params: object): void {
    this.client?.send(JSON.stringify({ method, params }));
  }

  private announce(script: Script): void {
    if (!this.isEnabled) return;
    this.tell("Debugger.scriptParsed", script.event);
    for (const breakpoint of this.breakpoints.all.values())
      for (const location of breakpoint.isTemporary ? [] : this.breakpoints.locate(breakpoint, script))
        this.tell("Debugger.breakpointResolved", { breakpointId: breakpoint.id, location });
  }

  private async show(stop: Stop): Promise<void> {
    const hitBreakpoints = this.breakpoints.hitBy(stop.thread) ?? [];
    const temporary = [...this.breakpoints.all.values()].filter(({ isTemporary }) => isTemporary);
    const isOpening = temporary.some(({ id }) => id === "opening") && hitBreakpoints.length === 0;
    const [native, saved] = await describeStop(isOpening ? { ...stop, reason: "Break on start" } : stop, this.scripts);
    for (const { id } of temporary) this.breakpoints.all.delete(id);
    if (temporary.length > 0) this.placeBreakpoints().catch(fail);
    this.tell("Debugger.paused", { ...(forClient(stop.thread, native) as object), ...saved, hitBreakpoints });
  }

  private placeBreakpoints(): Promise<unknown> {
    return Promise.all(this.threads.all.map((thread) => thread.inTurn(() => this.breakpoints.place(thread))));
  }

  private toAll(method: string, params: Params): Promise<unknown> {
    return Promise.all(this.threads.all.map((thread) => thread.send(method, params)));
  }

  private welcome(socket: WebSocket): void {
    socket.on("error", () => socket.terminate());
    if (this.client !== undefined) return socket.close(1008, "another debugger is attached");
    this.client = socket;
    console.error("Debugger attached.");
    socket.on("message", (data) => void this.onRequest(socket, String(data)));
    socket.on("close", () => {
      this.client = undefined;
      this.disable().catch(fail);
    });
  }

  private async onRequest(socket: WebSocket, text: string): Promise<void> {
    let id: unknown;
    try {
      const request = JSON.parse(text);
      id = request.id;
      socket.send(JSON.stringify({ id, result: (await this.answer(request.method, request.params ?? {})) ?? {} }));
    } catch (error) {
      socket.send(JSON.stringify({ id, error: { code: -32000, message: (error as Error).message } }));
    }
  }

  /** The program goes on as if no client had come, unless it still waits for one. */
  private async disable(): Promise<void> {
    this.isEnabled = false;
    this.exceptions = "none";
    this.breakpoints.all.clear();
    this.breakpoints.areActive = false;
    await Promise.all([this.placeBreakpoints(), this.toAll("Debugger.setPauseOnExceptions", { state: "none" })]);
    if (!this.stops.isWaiting) await this.stops.resume();
  }

  private async addBreakpoint(breakpoint: Omit<Breakpoint, "id">, id = String(++this.lastBreakpoint)): Promise<Params> {
    this.breakpoints.all.set(id, { ...breakpoint, id });
    const locations = this.scripts.all.flatMap((script) => this.breakpoints.locate({ ...breakpoint, id }, script));
    await this.placeBreakpoints();
    return { breakpointId: id, locations, actualLocation: locations[0] };
  }

  private breakpointAt({ scriptId, lineNumber, columnNumber }: Params, condition = ""): Omit<Breakpoint, "id"> {
    const script = this.scripts.withId(scriptId);
    return { position: { lineNumber, columnNumber }, condition, isFor: (other) => other === script };
  }

  /** With `--inspect-brk`, the first thread waits where it has begun to load the first module. */
  private async run(): Promise<void> {
    if (!this.stops.isWaiting) return;
    const opening = { condition: "", isTemporary: true, isFor: ({ url }: Script) => url === this.entry };
    await this.addBreakpoint(opening, "opening");
    this.stops.resume().catch(fail);
  }

  /** The client's answer does not wait for the threads', since the program may end first. */
  private goOn(action: () => Promise<void>): void {
    if (this.stops.shown === undefined) throw new Error("Can only perform operation while paused.");
    this.tell("Debugger.resumed", {});
    action().catch(fail);
  }

  private async answer(method: string, params: Params): Promise<unknown> {
    switch (method) {
      case "Runtime.enable":
        return this.tell("Runtime.executionContextCreated", {
          context: { id: 1, origin: "", name: "gort", uniqueId: "1", auxData: { isDefault: true } },
        });
      case "Runtime.runIfWaitingForDebugger":
        return this.run();
      case "Runtime.releaseObjectGroup":
        return void (await this.toAll(method, params));
      case "Debugger.enable":
        this.isEnabled = this.breakpoints.areActive = true;
        for (const script of this.scripts.all) this.announce(script);
        await this.placeBreakpoints();
        return { debuggerId: "gort" };
      case "Debugger.disable":
        return this.disable();
      case "Debugger.setBreakpointsActive":
      case "Debugger.setSkipAllPauses":
        this.breakpoints.areActive = params.active ?? !params.skip;
        return void (await this.placeBreakpoints());
      case "Debugger.setPauseOnExceptions":
        this.exceptions = params.state;
        return void (await this.toAll(method, params));
      case "Debugger.setBreakpointByUrl": {
        const { lineNumber, columnNumber, condition = "" } = params;
        return this.addBreakpoint({ position: { lineNumber, columnNumber }, condition, isFor: matcherFor(params) });
      }
      case "Debugger.setBreakpoint":
        return this.addBreakpoint(this.breakpointAt(params.location, params.condition));
      case "Debugger.removeBreakpoint":
        this.breakpoints.all.delete(params.breakpointId);
        return void (await this.placeBreakpoints());
      case "Debugger.continueToLocation":
        await this.addBreakpoint({ ...this.breakpointAt(params.location), isTemporary: true });
        return this.goOn(() => this.stops.resume());
      case "Debugger.getPossibleBreakpoints":
      case "Debugger.getScriptSource":
        return this.askAboutScript(method, params);
      case "Debugger.pause":
        return this.stops.pause();
      case "Debugger.resume":
        return this.goOn(() => this.stops.resume());
      case "Debugger.stepOver":
      case "Debugger.stepInto":
      case "Debugger.stepOut":
        return this.goOn(() => this.stops.begin(method.split(".")[1] as StepKind));
      default:
        if (UNSUPPORTED.test(method)) throw new Error(`gort's debugger has no ${method}`);
        return IGNORED.test(method) ? undefined : this.forward(method, params);
    }
  }

  private async askAboutScript(method: string, params: Params): Promise<unknown> {
    const script = this.scripts.withId(params.scriptId ?? params.start.scriptId);
    const { program } = script;
    if (program === undefined) {
      const thread = this.threads.all.find(({ scriptIds }) => scriptIds.has(script)) as Thread;
      const own = (part: Params | undefined): Params | undefined =>
        part && { ...part, scriptId: thread.scriptIds.get(script) };
      return forClient(
        thread,
        await thread.send(method, own({ ...params, start: own(params.start), end: own(params.end) })),
      );
    }
    if (method === "Debugger.getScriptSource") return { scriptSource: program.source };
    const positions = program
      .marksBetween(params.start, params.end)
      .flatMap((mark) => program.compiledPositionsOf(mark).slice(0, 1));
    return { locations: positions.map((position) => shownLocation(script, position)) };
  }

  /** To the thread that has the object or the frame, or else to the one that is shown. */
  private async forward(method: string, given: Params): Promise<unknown> {
    const owner = /^\d+(?=\/)/.exec(given.objectId ?? given.callFrameId ?? given.promiseObjectId ?? "")?.[0];
    const thread =
      this.threads.all.find(({ proc }) => String(proc) === owner) ??
      this.stops.shown?.thread ??
      (await this.firstThread);
    const own = (id: string | undefined): string | undefined => id?.replace(/^\d+\//, "");
    const ownValue = (value: Params): Params => ({ ...value, objectId: own(value.objectId) });
    const params: Params = {
      ...given,
      objectId: given.objectId && (await realObjectId(thread, own(given.objectId) as string)),
      callFrameId: own(given.callFrameId),
      promiseObjectId: own(given.promiseObjectId),
      arguments: given.arguments?.map(ownValue),
      newValue: given.newValue && ownValue(given.newValue),
      contextId: undefined,
      uniqueContextId: undefined,
    };
    if (method === "Debugger.setVariableValue") return setVariable(thread, params);
    if (method === "Debugger.evaluateOnCallFrame")
      params.expression = compileFor(thread, params.callFrameId, params.expression);
    if (method === "Runtime.getProperties") params.objectId = await contentsId(thread, params.objectId);
    return forClient(thread, await thread.send(method, params));
  }
}
