// An error's stack in source lines, over the whole goroutine. V8 knows only the frames that were on
// the native stack; those that were in shared memory are added when the error first passes the runtime.

import type { G } from "../../sched/layout.ts";
import { stackPlaces } from "../../sched/running/stack.ts";
import { sentinelNumber } from "../../values/copy/sentinels.ts";
import { functionOf, MAX_FRAMES } from "./call-stack.ts";
import { type Frame, framesAt } from "./catalog.ts";
import { mendMessage, restoreNames } from "./messages.ts";
import { isProgramFile, sourcePosition } from "./source-maps.ts";

/** By error: the sites of its goroutine's frames, until they are part of its stack. */
const pendingSites = new WeakMap<object, number[] | undefined>();
const formatted = new WeakSet<object>();
/** A thrown value that has no stack of its throw gets an Error to stand in for it. This is the last one. */
const standIn = { value: undefined as unknown, error: undefined as Error | undefined };
/** The same for errors that were made before their first throw, and perhaps in quite another call. */
const firstThrows = new WeakMap<object, Error>();

export function installErrorStacks(): void {
  const runtimeFolder = new URL(".", import.meta.url).href;
  Error.stackTraceLimit = MAX_FRAMES;
  Error.prepareStackTrace = (error, calls) => {
    // Below the runtime's own loop there is only the event loop.
    const bottom = calls.findIndex(
      (call) => call.getFunctionName() === "resume" && call.getFileName()?.startsWith(runtimeFolder),
    );
    const own = (bottom < 0 ? calls : calls.slice(0, bottom)).filter(
      (call) => !call.getFileName()?.startsWith(runtimeFolder) && !call.isEval(),
    );
    formatted.add(error);
    restoreNames(error, own.find((call) => call.getFileName())?.getFileName() ?? "");
    return [headline(error), ...own.flatMap(describeCall), ...takePending(error)].join("\n    at ");
  };
}

function headline(error: Error): string {
  try {
    const { code } = error as NodeJS.ErrnoException;
    const text = Error.prototype.toString.call(error);
    return typeof code === "string" && code.startsWith("ERR_") && !text.includes(code)
      ? text.replace(":", ` [${code}]:`)
      : text;
  } catch {
    return "<error>"; // Its name or message is a getter that throws.
  }
}

function describeCall(call: NodeJS.CallSite): string[] {
  const file = call.getFileName() ?? "";
  if (!isProgramFile(file)) return [String(call)];
  const position = sourcePosition(file, call.getLineNumber() ?? 1, call.getColumnNumber() ?? 1);
  if (position === undefined) return [];
  return [`${functionOf(call)} (${file}:${position.line}:${position.column})`];
}

function takePending(error: object): string[] {
  const pending = pendingSites.get(error);
  if (pending === undefined) return [];
  pendingSites.set(error, undefined);
  return framesAt(pending).map(({ name, file, line }) => `async ${name} (${file}:${line})`);
}

function hasOwnStack(thrown: unknown): thrown is Error {
  return thrown instanceof Error && sentinelNumber(thrown) === 0;
}

function carrierOf(thrown: unknown): Error | undefined {
  if (hasOwnStack(thrown)) return firstThrows.get(thrown) ?? thrown;
  return Object.is(standIn.value, thrown) ? standIn.error : undefined;
}

/** Called by a throw statement that neither makes its error nor has just caught it. */
export function throwing(value: unknown): unknown {
  if (!hasOwnStack(value)) Object.assign(standIn, { value, error: new Error() });
  else if (!pendingSites.has(value) && !firstThrows.has(value)) firstThrows.set(value, new Error());
  return value;
}

/** Called by one that has. The first throw stands, if this thread still knows of it. */
export function rethrowing(value: unknown): unknown {
  return carrierOf(value) === undefined ? throwing(value) : value;
}

/** Keeps a throw while a `finally` runs. The result is local, so the goroutine stays where its stand-in is. */
export function holdThrow(value: unknown): typeof standIn {
  return { value, error: hasOwnStack(value) ? undefined : carrierOf(value) };
}

export function releaseThrow(held: typeof standIn): unknown {
  if (held.error !== undefined) Object.assign(standIn, held);
  return held.value;
}

export function noteThrow(thrown: unknown, g: G): void {
  mendMessage(thrown);
  const error = carrierOf(rethrowing(thrown)) as Error;
  if (pendingSites.has(error)) return;
  pendingSites.set(error, stackPlaces(g, MAX_FRAMES));
  if (formatted.has(error)) completeStack(error);
}

function completeStack(error: Error): string {
  const known = String(error.stack);
  const stack = [known, ...takePending(error)].join("\n    at ");
  if (stack !== known) Reflect.set(error, "stack", stack);
  return stack;
}

/** The frames that a thrown value has passed, innermost first. */
export function framesOfThrown(thrown: unknown): Frame[] {
  const error = carrierOf(thrown);
  return error === undefined ? [] : framesIn(error);
}

/** Where an error was made, if it was thrown somewhere else. */
export function originOf(error: Error): Frame | undefined {
  return firstThrows.has(error) ? framesIn(error).find(({ file }) => isProgramFile(file)) : undefined;
}

function framesIn(error: Error): Frame[] {
  const lines = completeStack(error).matchAll(/^ {4}at (?:async )?(?:(.*?) \()?(.+?):(\d+)(?::\d+)?\)?$/gm);
  return [...lines].map(([, name = "<anonymous>", file, line]) => ({ name, file, line: Number(line) }));
}
