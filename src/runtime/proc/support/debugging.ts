// A P's side of the debugger, which is in host/debugger/.

import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import type { CompiledModule } from "../../../compiler/output.ts";
import { savedFrames } from "../../../diag/stacks/call-stack.ts";
import { frameAt, readableName } from "../../../diag/stacks/catalog.ts";
import { layouts, typeOf } from "../../../heap/types.ts";
import { getFloat, self } from "../../../mem/memory.ts";
import { NONE, type None } from "../../../mem/struct.ts";
import { G } from "../../../sched/layout.ts";
import { PAUSING } from "../../../sched/running/depth.ts";
import { loading } from "../../../sched/running/loading.ts";
import { eager } from "../../../sched/running/native.ts";
import { stackPlaces } from "../../../sched/running/stack.ts";
import { thread } from "../../../sched/state.ts";
import { Shared } from "../../../values/containers/shared.ts";
import { SharedMap } from "../../../values/containers/shared-map.ts";
import { Slice } from "../../../values/containers/slice.ts";
import { isSharedData } from "../../../values/data/view.ts";
import { addressOf, type Handle, isHandle } from "../../../values/handle.ts";
import { findObstacle } from "../../../values/portability.ts";
import { DEBUGGER_KEY, type DebuggerLink, HALT, type Whereabouts } from "../../common/protocol.ts";
import { task } from "../task.ts";

/** Waits until the debugger has this thread, so that it misses no module. */
export function joinDebugger(): void {
  if (task.debugger === undefined) return;
  Reflect.set(globalThis, DEBUGGER_KEY, { whereabouts, contentsOf });
  while (Atomics.load(task.debugger.attached, self) === 0) Atomics.wait(task.debugger.attached, self, 0);
}

/** By gort's debugger or by Node's own. */
export function isDebugged({ debug }: CompiledModule): boolean {
  return debug !== undefined || task.wantsSourceMaps === true;
}

/** A module's script, with its source map if anybody can use that. */
export function scriptOf(compiled: CompiledModule, file: string): string {
  const { code, map, debug } = compiled;
  if (!isDebugged(compiled)) return code;
  const whole = { ...JSON.parse(map), sources: [pathToFileURL(file).href], x_gort: debug && { ...debug, code } };
  return `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(JSON.stringify(whole)).toString("base64")}`;
}

const halting = task.debugger?.halting as Int32Array;
let halt: (() => void) | undefined;

/** V8 forgets a request to pause if it finds the thread in the runtime's code, and does not stop in that. */
export function mark(_number: number): void {
  if (halting[0] === 0) return;
  halt ??= runInThisContext(`(function ${HALT}() { debugger; })`) as () => void;
  halt();
}

const idOf = (g: G | None): number => (g === NONE ? 0 : getFloat(g, G.id));

function countSaved(g: G): number {
  return stackPlaces(g, Infinity).filter((place) => frameAt(place) !== undefined).length;
}

/** Asked as a body begins or is resumed. V8 follows a step itself unless the scheduler has come in between. */
export function isStepped(depth: number): boolean {
  const { stepped } = task.debugger as DebuggerLink;
  if (stepped[0] === 0 || (depth & ~PAUSING) !== 0 || idOf(thread.current) !== stepped[0]) return false;
  return countSaved(thread.current as G) < stepped[1];
}

function whereabouts(): Whereabouts {
  const g = thread.current;
  return {
    goroutine: idOf(g),
    caller: eager.count > 0 ? idOf(eager.origin) : 0,
    savedCount: g === NONE ? 0 : countSaved(g),
    saved: g === NONE ? [] : savedFrames(g),
    isRepeating: self !== 0 && !loading.done,
  };
}

/** What a variable has in place of a local value that its goroutine no longer needed, and has left on another thread. */
class LeftBehind {
  /** The variable may be a cell. */
  get value(): LeftBehind {
    return this;
  }
}

const TICKET = "\0spared ";
const MAX_SPARED = 10_000;
const spared = new Map<string, unknown>();
let tickets = 0;

/** A dead variable's value, or if that would pin the goroutine, a ticket for it. */
export function spare(value: unknown): unknown {
  if (findObstacle(value, "suspended") === undefined) return value;
  spared.delete(`${TICKET}${self} ${++tickets - MAX_SPARED}`);
  spared.set(`${TICKET}${self} ${tickets}`, value);
  return `${TICKET}${self} ${tickets}`;
}

export function takeSpared(saved: unknown): unknown {
  if (typeof saved !== "string" || !saved.startsWith(TICKET)) return saved;
  const value = spared.has(saved) ? spared.get(saved) : new LeftBehind();
  spared.delete(saved);
  return value;
}

const SHOWN_GETTERS = ["length", "capacity", "error", "cause", "deadline", "context"];

function fieldsOf(handle: Handle): object {
  const read = (name: string): [string, unknown] => [readableName(name), Reflect.get(handle, name)];
  if (handle instanceof Shared) {
    const names = Object.keys(layouts[typeOf(addressOf(handle))].offsets).filter((name) => name in handle);
    return Object.fromEntries(names.map(read));
  }
  const load = Reflect.get(handle, "load");
  if (typeof load === "function") return { value: Reflect.apply(load, handle, []) };
  return Object.fromEntries(SHOWN_GETTERS.filter((name) => name in handle).map(read));
}

/** A plain object to show in place of a shared one, whose own properties are only an address. */
function contentsOf(value: object): object | undefined {
  if (value instanceof Slice) return [...value];
  if (value instanceof SharedMap) return new Map(value);
  if (isHandle(value)) return fieldsOf(value);
  if (!isSharedData(value)) return undefined;
  if (value instanceof Map) return new Map(value);
  if (value instanceof Set) return new Set(value);
  return Array.isArray(value) ? [...value] : { ...value };
}
