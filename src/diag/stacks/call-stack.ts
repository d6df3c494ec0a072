// Where a goroutine is, in the source.

import { NONE } from "../../mem/struct.ts";
import type { G } from "../../sched/layout.ts";
import { stackPlaces } from "../../sched/running/stack.ts";
import { thread } from "../../sched/state.ts";
import { type Frame, framesAt, readableName } from "./catalog.ts";
import { isProgramFile, sourcePosition } from "./source-maps.ts";

export const MAX_FRAMES = 50;

export function nativeCalls(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: (_: Error, calls: unknown) => calls, stackTraceLimit: MAX_FRAMES });
  const calls = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return calls;
}

/** The name of the function that a call is in, as a traceback has it. */
export function functionOf(call: NodeJS.CallSite): string {
  const name = call.getFunctionName();
  // A body is called on the runtime's record of its function.
  const isPlain = call.isToplevel() || /^(Closure|Direct|Code)$/.test(call.getTypeName() ?? "");
  const type = isPlain ? "" : call.isConstructor() ? "new " : `${call.getTypeName()}.`;
  return name ? type + readableName(name) : "<anonymous>";
}

/** By place in the compiled code. Null for code that the compiler has added. */
const known = new Map<string, Frame | null>();

function frameOf(call: NodeJS.CallSite): Frame[] {
  const file = call.getFileName() ?? "";
  if (!isProgramFile(file)) return [];
  const key = `${call.getPosition()} ${file}`;
  let frame = known.get(key);
  if (frame === undefined) {
    const position = sourcePosition(file, call.getLineNumber() ?? 1, call.getColumnNumber() ?? 1);
    frame = position === undefined ? null : { name: functionOf(call), file, line: position.line };
    known.set(key, frame);
  }
  return frame === null ? [] : [frame];
}

export function nativeFrames(): Frame[] {
  return nativeCalls().flatMap(frameOf);
}

/** The frames that a goroutine has in shared memory, innermost first. */
export function savedFrames(g: G): Frame[] {
  return framesAt(stackPlaces(g, 2 * MAX_FRAMES));
}

/** The frames of the running goroutine: those on the native stack, and then those of its callers. */
export function currentFrames(): Frame[] {
  return [...nativeFrames(), ...(thread.current === NONE ? [] : savedFrames(thread.current))];
}
