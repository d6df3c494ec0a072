// dlog, and the debug log as a crash prints it.

import { self } from "../mem/memory.ts";
import { Log, type LogKind } from "../mem/records/debug-log.ts";
import { eachThread } from "../sched/state.ts";

const LAST_CYCLES = 3;

const own = new Log(Math.max(self, 0), "program");

/** Appends to this thread's ring buffer, which is merged and printed on a crash. */
export function dlog(...values: (string | number | boolean)[]): void {
  own.append(values.map(String).join(" "));
}

interface Line {
  time: number;
  text: string;
}

function inOrder(lines: Line[]): Line[] {
  return lines.sort((a, b) => a.time - b.time);
}

function linesOf(records: Line[], thread: string, prefix: string): Line[] {
  return records.map(({ time, text }) => ({ time, text: `[${(time / 1000).toFixed(9)} ${thread}] ${prefix}${text}` }));
}

function runtimeLines(): Line[] {
  const ofProcs = (kind: LogKind): Line[] =>
    eachThread((proc) => linesOf(new Log(proc, kind).read().records, `P ${proc}`, "gort: ")).flat();
  const ofSysmon = linesOf(new Log(0, "sysmon").read().records, "sysmon", "gort: ");
  return [...ofProcs("runtime"), ...inOrder(ofProcs("cycles")).slice(-LAST_CYCLES), ...ofSysmon];
}

/** One paragraph, or none if nothing has been logged. */
export function describeDebugLog(): string[] {
  const logs = eachThread((proc) => ({ proc, ...new Log(proc, "program").read() })).filter(
    ({ records }) => records.length > 0,
  );
  const events = runtimeLines();
  const heads = logs.map(
    ({ proc, lost }) =>
      `>> begin log ${proc}${lost === 0 ? "" : `; lost first ${lost} records, which were overwritten`} <<`,
  );
  if (events.length > 0) heads.push(">> begin log of the runtime <<");
  const lines = inOrder([...logs.flatMap(({ proc, records }) => linesOf(records, `P ${proc}`, "")), ...events]);
  return heads.length === 0 ? [] : [[...heads, ...lines.map(({ text }) => text)].join("\n")];
}
