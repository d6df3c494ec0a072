// Each thread has its own script for a file, and the client sees one. For a program module that is the source, and
// positions are translated both ways.

import { createHash } from "node:crypto";
import type { Debugger } from "node:inspector";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type * as Tracing from "@jridgewell/trace-mapping";
import type { DebugInfo, FunctionInfo, VariableInfo } from "../../../compiler/output.ts";

/** Both count from zero. */
export interface Position {
  lineNumber: number;
  columnNumber?: number;
}

const MAP_PREFIX = "data:application/json;base64,";

class Lines {
  private readonly starts: number[];

  constructor(text: string) {
    this.starts = [0, ...[...text.matchAll(/\r\n|[\n\r\u2028\u2029]/g)].map((end) => end.index + end[0].length)];
  }

  offsetOf({ lineNumber, columnNumber = 0 }: Position): number {
    return (this.starts[lineNumber] ?? Infinity) + columnNumber;
  }

  positionOf(offset: number): Required<Position> {
    const lineNumber = lastAtMost(this.starts, offset);
    return { lineNumber, columnNumber: offset - this.starts[lineNumber] };
  }
}

/** The index in an ascending list, or -1. */
function lastAtMost(values: number[], limit: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** A program module. An offset is into its source, and a mark is given by its number. */
export class Program {
  readonly source: string;
  readonly lines: Lines;
  /** The compiled code between the marks, where a step need not stop. */
  readonly gaps: { start: Position; end: Position }[];
  private readonly compiledLines: Lines;
  /** The marks as they occur in the compiled code. A loop that is unrolled has each several times. */
  private readonly calls: { mark: number; start: number; end: number }[];
  private readonly callStarts: number[];
  private readonly tracing = createRequire(import.meta.url)("@jridgewell/trace-mapping") as typeof Tracing;
  private readonly map: Tracing.TraceMap;

  constructor(
    readonly info: DebugInfo & { code: string },
    map: Tracing.SourceMapInput,
  ) {
    this.source = info.source;
    this.lines = new Lines(info.source);
    this.compiledLines = new Lines(info.code);
    this.map = new this.tracing.TraceMap(map);
    const calls = info.code.matchAll(new RegExp(`(?<![\\w$])${info.marker.replaceAll("$", "\\$")}\\((\\d+)\\)`, "g"));
    this.calls = [...calls].map(({ 0: text, 1: mark, index }) => ({
      mark: Number(mark),
      start: index,
      end: index + text.length,
    }));
    this.callStarts = this.calls.map(({ start }) => start);
    this.gaps = [...this.callStarts, info.code.length].map((end, i) => ({
      start: this.compiledLines.positionOf(this.calls[i - 1]?.end ?? 0),
      end: this.compiledLines.positionOf(end),
    }));
  }

  markAt(compiled: Position): number | undefined {
    const offset = this.compiledLines.offsetOf(compiled);
    const call = this.calls[lastAtMost(this.callStarts, offset)];
    return call !== undefined && offset < call.end ? call.mark : undefined;
  }

  compiledPositionsOf(mark: number): Position[] {
    return this.calls.filter((call) => call.mark === mark).map(({ start }) => this.compiledLines.positionOf(start));
  }

  offsetAt(compiled: Position): number {
    const mark = this.markAt(compiled);
    if (mark !== undefined) return this.info.marks[mark];
    const { line, column } = this.tracing.originalPositionFor(this.map, {
      line: compiled.lineNumber + 1,
      column: compiled.columnNumber ?? 0,
    });
    if (line !== null) return this.lines.offsetOf({ lineNumber: line - 1, columnNumber: column });
    return this.info.marks[this.calls[lastAtMost(this.callStarts, this.compiledLines.offsetOf(compiled))]?.mark] ?? 0;
  }

  /** In the order of the source. */
  marksBetween(start: Position, end?: Position): number[] {
    const [from, to] = [this.lines.offsetOf(start), end === undefined ? Infinity : this.lines.offsetOf(end)];
    const { marks } = this.info;
    return [...marks.keys()]
      .filter((mark) => marks[mark] >= from && marks[mark] < to)
      .sort((a, b) => marks[a] - marks[b]);
  }

  /** A breakpoint inside a statement goes to its start, if that is on the same line. */
  markFor(position: Position): number | undefined {
    const [next] = this.marksBetween(position);
    const isOnLine =
      next !== undefined && this.lines.positionOf(this.info.marks[next]).lineNumber === position.lineNumber;
    return isOnLine ? next : (this.marksBetween({ lineNumber: position.lineNumber }, position).at(-1) ?? next);
  }

  /** A statement that begins with a function is not inside it, and an arrow's body does not begin it. */
  functionAt(offset: number): FunctionInfo {
    return this.info.functions.findLast(({ start, end }) => start < offset && offset < end) ?? this.info.functions[0];
  }

  /** By scope, from the innermost. */
  variablesAt(offset: number): Record<"local" | "closure" | "module", VariableInfo[]> {
    const [module, fn] = [this.info.functions[0], this.functionAt(offset)];
    const inScope = (info: FunctionInfo): VariableInfo[] =>
      info.variables.filter(({ start, end }) => start <= offset && offset < end);
    const isWhole = ({ start, end }: VariableInfo): boolean => start === module.start && end === module.end;
    const own = inScope(fn).filter((variable) => fn !== module || !isWhole(variable));
    return {
      local: own.filter(({ isCaptured }) => !isCaptured),
      closure: own.filter(({ isCaptured }) => isCaptured),
      module: module.variables.filter(isWhole),
    };
  }

  /** By name: the compiled code for each variable that can be seen there. */
  codesAt(offset: number): Map<string, string> {
    const { local, closure, module } = this.variablesAt(offset);
    return new Map([...module, ...closure, ...local].map(({ name, code }) => [name, code]));
  }
}

export interface Script {
  id: string;
  url: string;
  program: Program | undefined;
  /** What the client is told of it. */
  event: object;
}

export class Scripts {
  readonly all: Script[] = [];
  private readonly byUrl = new Map<string, Script>();

  constructor(
    private readonly runtimeFolder: string,
    private readonly onNew: (script: Script) => void,
  ) {}

  /** The runtime's and Node's own scripts are hidden. */
  add(parsed: Debugger.ScriptParsedEventDataType): Script | undefined {
    const url = parsed.url.startsWith("/") ? pathToFileURL(parsed.url).href : parsed.url;
    if (!url.startsWith("file:") || url.startsWith(this.runtimeFolder)) return undefined;
    return this.byUrl.get(url) ?? this.enter(url, parsed);
  }

  private enter(url: string, parsed: Debugger.ScriptParsedEventDataType): Script {
    const id = String(this.all.length + 1);
    const program = programIn(parsed.sourceMapURL ?? "");
    const script = {
      id,
      url,
      program,
      event: { ...parsed, stackTrace: undefined, scriptId: id, url, executionContextId: 1 },
    };
    if (program !== undefined) {
      const { source, lines } = program;
      const { lineNumber: endLine, columnNumber: endColumn } = lines.positionOf(source.length);
      const hash = createHash("sha256").update(source).digest("hex");
      Object.assign(script.event, {
        endLine,
        endColumn,
        hash,
        length: source.length,
        sourceMapURL: "",
        isModule: true,
      });
    }
    this.all.push(script);
    this.byUrl.set(url, script);
    this.onNew(script);
    return script;
  }

  withId(id: string): Script {
    const script = this.all[Number(id) - 1];
    if (script === undefined) throw new Error(`No script for id: ${id}`);
    return script;
  }

  withPath(file: string): Script | undefined {
    return this.byUrl.get(pathToFileURL(file).href);
  }
}

function programIn(mapUrl: string): Program | undefined {
  const text = mapUrl.startsWith(MAP_PREFIX) ? Buffer.from(mapUrl.slice(MAP_PREFIX.length), "base64").toString() : "";
  const map = text.includes('"x_gort":{"marker"') ? JSON.parse(text) : undefined;
  return map && new Program(map.x_gort, map);
}

/** A position in a thread's script, as the client knows it. */
export function shownLocation({ id, program }: Script, compiled: Position): Debugger.Location {
  const { lineNumber, columnNumber } = program?.lines.positionOf(program.offsetAt(compiled)) ?? compiled;
  return { scriptId: id, lineNumber, columnNumber };
}
