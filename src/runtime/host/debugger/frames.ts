// A stop as the client sees it: the program's own frames, with the variables that its source has.

import type { Debugger, Runtime } from "node:inspector";
import { compileAt } from "./expressions.ts";
import { type Program, type Scripts, shownLocation } from "./scripts.ts";
import type { Stop } from "./stops.ts";
import { ON_THREAD, type Params, type Thread } from "./threads.ts";

const SCOPES = ["local", "closure", "module"] as const;
type Scope = (typeof SCOPES)[number];
/** Further frames show no `this`, which takes an evaluation each. */
const MAX_EVALUATED = 50;
const UNDEFINED = { type: "undefined" };

/** A frame of a program module. */
class Frame {
  constructor(
    private readonly thread: Thread,
    private readonly callFrameId: string,
    readonly program: Program,
    readonly offset: number,
  ) {}

  async evaluate(expression: string): Promise<Runtime.RemoteObject> {
    const params = { callFrameId: this.callFrameId, expression, silent: true, objectGroup: "backtrace" };
    const { result, exceptionDetails } = await this.thread.send("Debugger.evaluateOnCallFrame", params);
    if (exceptionDetails !== undefined) throw new Error(result.description);
    return result;
  }

  /** A new object with the present values. One that has none yet is left out. */
  scope(kind: Scope): Promise<Runtime.RemoteObject> {
    const holder = `${this.program.info.marker}s`;
    const stores = this.program
      .variablesAt(this.offset)
      [kind].filter(({ name }) => name !== "this")
      .map(({ name, code }) => `try { ${holder}[${JSON.stringify(name)}] = ${code}; } catch {}`);
    return this.evaluate(`((${holder}) => { ${stores.join(" ")} return ${holder}; })({ __proto__: null })`);
  }
}

function shownScopes(variables: ReturnType<Program["variablesAt"]>): Scope[] {
  return SCOPES.filter((type) => type === "local" || variables[type].length > 0);
}

function frameOf(thread: Thread, callFrameId: string): Frame | undefined {
  const location = thread.pause?.callFrames.find((frame) => frame.callFrameId === callFrameId)?.location;
  const program = location && thread.scripts.get(location.scriptId)?.program;
  return program && new Frame(thread, callFrameId, program, program.offsetAt(location));
}

async function describeFrame(thread: Thread, native: Debugger.CallFrame, index: number): Promise<object> {
  const frame = frameOf(thread, native.callFrameId);
  if (frame === undefined) return native;
  const { program, offset } = frame;
  const { title, hidesThis } = program.functionAt(offset);
  const self = index < MAX_EVALUATED ? program.codesAt(offset).get("this") : undefined;
  const variables = program.variablesAt(offset);
  const scopeChain = shownScopes(variables).map((type) => ({
    type,
    object: { type: "object", className: "Object", description: "Object", objectId: `${type} ${native.callFrameId}` },
  }));
  return {
    ...native,
    functionName: title,
    scopeChain: [...scopeChain, ...native.scopeChain.filter(({ type }) => type === "global")],
    this: !hidesThis ? native.this : self === undefined ? UNDEFINED : await frame.evaluate(self).catch(() => UNDEFINED),
    canBeRestarted: false,
    returnValue: undefined,
  };
}

/** In the thread's own ids and positions, but for the frames that are in shared memory. */
export async function describeStop({ thread, whereabouts, reason }: Stop, scripts: Scripts): Promise<[Params, Params]> {
  const { callFrames, data } = thread.pause as Debugger.PausedEventDataType;
  const shown = callFrames.filter(({ location }) => thread.scripts.has(location.scriptId));
  const saved = whereabouts.saved.flatMap(({ name, file, line }) => {
    const script = scripts.withPath(file);
    return script
      ? [{ functionName: name, scriptId: script.id, url: script.url, lineNumber: line - 1, columnNumber: 0 }]
      : [];
  });
  const description = `goroutine ${whereabouts.goroutine} on P${thread.proc}`;
  return [
    { reason, data, callFrames: await Promise.all(shown.map((frame, i) => describeFrame(thread, frame, i))) },
    whereabouts.goroutine === 0 ? {} : { asyncStackTrace: { description, callFrames: saved } },
  ];
}

/** The thread's id of the object that `objectId` names, which may be a scope. */
export async function realObjectId(thread: Thread, objectId: string): Promise<string> {
  const [kind, callFrameId] = objectId.split(" ");
  const scope = SCOPES.find((each) => each === kind);
  if (scope === undefined) return objectId;
  const frame = frameOf(thread, callFrameId);
  if (frame === undefined) throw new Error("Could not find object with given id");
  return (await frame.scope(scope)).objectId as string;
}

/** The object whose properties are shown for this one. */
export async function contentsId(thread: Thread, objectId: string): Promise<string> {
  const functionDeclaration = `function () { return ${ON_THREAD}.contentsOf(this); }`;
  const { result, exceptionDetails } = await thread.send("Runtime.callFunctionOn", {
    objectId,
    functionDeclaration,
    silent: true,
  });
  return (exceptionDetails === undefined && result.objectId) || objectId;
}

export function compileFor(thread: Thread, callFrameId: string, text: string): string {
  const frame = frameOf(thread, callFrameId);
  return frame === undefined ? text : compileAt(frame.program, frame.offset, text);
}

export async function setVariable(thread: Thread, params: Params): Promise<void> {
  const frame = frameOf(thread, params.callFrameId);
  if (frame === undefined) return void (await thread.send("Debugger.setVariableValue", params));
  const variables = frame.program.variablesAt(frame.offset);
  const scope = shownScopes(variables)[params.scopeNumber];
  const variable = variables[scope]?.findLast(({ name }) => name === params.variableName);
  if (variable === undefined) throw new Error(`There is no variable ${params.variableName} in that scope`);
  const { objectId } = await frame.evaluate(ON_THREAD);
  const functionDeclaration = "function (value) { this.given = value; }";
  await thread.send("Runtime.callFunctionOn", { objectId, functionDeclaration, arguments: [params.newValue] });
  await frame.evaluate(`${variable.code} = ${ON_THREAD}.given`);
}

/** Gives what a thread has said the client's ids and positions. */
export function forClient(thread: Thread, value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => forClient(thread, item));
  const given = value as Params;
  // The program's own data may have any keys.
  const isData = (key: string): boolean =>
    key === "value" && given.type !== undefined && !given.subtype?.startsWith("internal#");
  const result = Object.fromEntries(
    Object.entries(given).map(([key, part]) => [key, isData(key) ? part : forClient(thread, part)]),
  );
  for (const key of ["objectId", "callFrameId"])
    if (given[key] !== undefined) result[key] = `${thread.proc}/${given[key]}`;
  if (given.preview?.properties.some(({ name }: Params) => name === "$address")) result.preview = undefined;
  if (given.scriptId === undefined) return result;
  const script = thread.scripts.get(given.scriptId);
  return {
    ...result,
    ...(script === undefined ? { scriptId: "0" } : shownLocation(script, given as Debugger.Location)),
  };
}
