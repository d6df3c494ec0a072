// Goroutines that an uncompiled package starts with functions of its own. They can never leave their thread, and after
// their first `await` they run as callbacks of its event loop, where sysmon does not see them. So while a thread has
// several, it times their first steps, and the long stretches for which that loop is busy.

import { isAbsolute } from "node:path";
import { performance } from "node:perf_hooks";
import { fileURLToPath } from "node:url";
import { reportPin } from "../../../diag/pintrace.ts";
import { nativeCalls, nativeFrames } from "../../../diag/stacks/call-stack.ts";
import type { Frame } from "../../../diag/stacks/catalog.ts";
import { isProgramFile } from "../../../diag/stacks/source-maps.ts";
import { peek } from "../../../mem/atomics.ts";
import { debug } from "../../../mem/memory.ts";
import { OBSERVED } from "../../../mem/observer.ts";
import { type G, sched } from "../../../sched/layout.ts";
import { pushValues } from "../../../sched/running/stack.ts";
import { thread } from "../../../sched/state.ts";
import type { AnyFunction } from "../../../values/code.ts";
import { resumed, runtimeSite } from "../../../values/suspension.ts";
import { asksToBeCompiled, packageOf } from "../modules/manifests.ts";
import { onCore } from "./core-wait.ts";
import { THRESHOLD_MS, warnOfSerial } from "./report.ts";

const LONG_STRETCH_MS = 2;
const RUNTIME_FOLDER = new URL(".", import.meta.url).href;

export interface Origin {
  /** Where the package starts them. */
  start: Frame;
  /** The program's call that has led there, or else the same. */
  at: Frame;
  lostMs: number;
}

/** By the text of a function. Null if the program has started it itself. */
const origins = new Map<string, Origin | null>();
const pile = { count: 0, latest: undefined as Origin | undefined, busySince: undefined as number | undefined };

function findOrigin(): Origin | null {
  const call = nativeCalls().find(
    (each) => /^(file:|\/|\w:\\)/.test(each.getFileName() ?? "") && !each.getFileName()?.startsWith(RUNTIME_FOLDER),
  );
  const name = call?.getFileName();
  if (!name || isProgramFile(name)) return null;
  const file = isAbsolute(name) ? name : fileURLToPath(name);
  const start = { name: call?.getFunctionName() ?? "<anonymous>", file, line: call?.getLineNumber() ?? 1 };
  return { start, at: nativeFrames()[0] ?? start, lostMs: 0 };
}

/** The latest to have started one, if this thread has several. */
export function originOfPile(): Origin | undefined {
  return pile.count > 1 ? pile.latest : undefined;
}

const END = runtimeSite("", () => {
  thread.hasPackagePile = --pile.count > 1;
  return resumed();
});

/** `g` is to call `fn`, which the compiler has not seen, and has not got that frame yet. */
export function noteUncompiledStart(g: G, fn: AnyFunction): void {
  const text = Function.prototype.toString.call(fn);
  if (!origins.has(text)) origins.set(text, findOrigin());
  const origin = origins.get(text);
  if (!origin) return;
  if (debug.pintrace !== 0) reportPin(g, origin.at, `it starts with ${describeFunctions(origin, "a function")}`);
  pushValues(g, END, []);
  pile.latest = origin;
  thread.hasPackagePile = ++pile.count > 1;
}

export function beginStretch(): void {
  if (pile.count > 1 && !OBSERVED) pile.busySince = performance.eventLoopUtilization().active;
}

/** `isSure` says that it was one of those functions, and no other callback. */
export function endStretch(isSure: boolean): void {
  if (pile.busySince === undefined) return;
  const ms = performance.eventLoopUtilization().active - pile.busySince;
  const origin = pile.latest as Origin;
  pile.busySince = undefined;
  if ((!isSure && ms < LONG_STRETCH_MS) || peek(sched.npidle) === 0 || origin.lostMs === -Infinity) return;
  // Asking takes a system call, which a short step is not worth.
  origin.lostMs += ms < LONG_STRETCH_MS ? ms : onCore(ms);
  if (origin.lostMs < THRESHOLD_MS) return;
  origin.lostMs = -Infinity;
  warnOfSerial(origin.at, () => explainOrigin(origin));
}

function describeFunctions({ start }: Origin, what: string): string {
  const name = packageOf(start.file)?.name;
  return `${what} of ${name === undefined ? "a module" : `the package ${name}`} (${start.file}:${start.line}), which is not compiled`;
}

export function explainOrigin(origin: Origin): string {
  const manifest = packageOf(origin.start.file);
  const cure = /\.cjs$/.test(origin.start.file)
    ? "Make it an ES module that the program imports."
    : asksToBeCompiled(manifest)
      ? "It asks to be, but what has imported it does not."
      : 'Its package.json needs "gort": { "compile": true }.';
  return `They run ${describeFunctions(origin, "functions")}, so they stay on one thread. ${cure}`;
}
