// The client's breakpoints, which are set on every thread that has their script, now or later.

import type { Debugger } from "node:inspector";
import { fileURLToPath } from "node:url";
import { compileAt } from "./expressions.ts";
import type { Position, Script } from "./scripts.ts";
import type { Params, Thread } from "./threads.ts";

export interface Breakpoint {
  id: string;
  /** Absent for the start of the program. */
  position?: Position;
  condition: string;
  isFor(script: Script): boolean;
  /** It goes when anything is shown. */
  isTemporary?: boolean;
}

/** V8 allows one breakpoint for a place. This one stands for all that are there. */
interface Placed {
  compiled: Position;
  condition: string;
  /** Empty for a `debugger` statement. */
  ids: string[];
}

export function matcherFor({ url, urlRegex, scriptHash }: Params): Breakpoint["isFor"] {
  const pattern = urlRegex === undefined ? undefined : new RegExp(urlRegex);
  return (script) =>
    [script.url, fileURLToPath(script.url)].some((name) => name === url || pattern?.test(name)) ||
    (scriptHash !== undefined && Reflect.get(script.event, "hash") === scriptHash);
}

export class Breakpoints {
  readonly all = new Map<string, Breakpoint>();
  /** False while there is no client, or it has turned them off. */
  areActive = false;
  /** By thread, and then by V8's id. */
  private readonly placed = new Map<Thread, Map<string, Placed & { script: Script }>>();

  locate({ position, isFor }: Breakpoint, script: Script): Debugger.Location[] {
    const { id: scriptId, program } = script;
    if (position === undefined || !isFor(script)) return [];
    if (program === undefined) return [{ scriptId, columnNumber: 0, ...position }];
    const mark = program.markFor(position);
    return mark === undefined ? [] : [{ scriptId, ...program.lines.positionOf(program.info.marks[mark]) }];
  }

  /** Undefined if the thread has stopped at none that is still there. */
  hitBy(thread: Thread): string[] | undefined {
    const hit = thread.pause?.hitBreakpoints?.flatMap((id) => this.placed.get(thread)?.get(id) ?? []) ?? [];
    return hit.length === 0 ? undefined : hit.flatMap(({ ids }) => ids);
  }

  private wantedIn(script: Script): Placed[] {
    const { program } = script;
    const places = new Map<string, Placed>();
    const add = (compiled: Position, condition: string, ids: string[]): void => {
      const other = places.get(JSON.stringify(compiled));
      const either =
        other === undefined ? condition : other.condition && condition && `(${other.condition}\n) || (${condition}\n)`;
      places.set(JSON.stringify(compiled), { compiled, condition: either, ids: [...(other?.ids ?? []), ...ids] });
    };
    for (const mark of program?.info.halts ?? [])
      for (const compiled of program?.compiledPositionsOf(mark) ?? []) add(compiled, "", []);
    for (const { id, position, condition, isFor, isTemporary } of this.all.values()) {
      if (!isFor(script)) continue;
      const mark = position === undefined ? program?.info.opening : program?.markFor(position);
      if (program === undefined) add(position as Position, condition, [id]);
      else if (mark !== undefined) {
        const test = condition && compileAt(program, program.info.marks[mark], condition);
        for (const compiled of program.compiledPositionsOf(mark)) add(compiled, test, isTemporary ? [] : [id]);
      }
    }
    return [...places.values()];
  }

  /** Brings a thread up to date. Call it in the thread's turn. */
  async place(thread: Thread, scripts: Iterable<Script> = thread.scriptIds.keys()): Promise<void> {
    const placed = this.placed.get(thread) ?? new Map();
    this.placed.set(thread, placed);
    const keyOf = ({ compiled, condition }: Placed): string => JSON.stringify([compiled, condition]);
    for (const script of [...scripts]) {
      const missing = new Map((this.areActive ? this.wantedIn(script) : []).map((wanted) => [keyOf(wanted), wanted]));
      for (const [breakpointId, present] of placed) {
        if (present.script !== script) continue;
        present.ids = missing.get(keyOf(present))?.ids;
        if (missing.delete(keyOf(present))) continue;
        placed.delete(breakpointId);
        await thread.send("Debugger.removeBreakpoint", { breakpointId });
      }
      for (const wanted of missing.values()) {
        const location = { scriptId: thread.scriptIds.get(script), ...wanted.compiled };
        const set = thread.send("Debugger.setBreakpoint", { location, condition: wanted.condition });
        // A line of a package may have no code.
        const answer = await (script.program === undefined ? set.catch(() => undefined) : set);
        if (answer !== undefined) placed.set(answer.breakpointId, { ...wanted, script });
      }
    }
  }
}
