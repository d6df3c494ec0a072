// Options and environment variables, checked and turned into settings.

import { fileURLToPath } from "node:url";
import { TRACEBACK_LEVELS } from "../../diag/layout.ts";
import { MAX_PROCS, MAX_RESERVE, MIB, MIN_RESERVE, NO_MEMORY_LIMIT } from "../../mem/layout.ts";
import { DEFAULT_DEBUG, type DebugSettings } from "../../mem/setup.ts";
import { DEFAULT_POLICY } from "../../sched/background/policies.ts";
import type { Outputs } from "../common/diagnostics-types.ts";
import { findFile, findPolicy } from "../common/find-file.ts";
import { type Input, UsageError } from "../common/protocol.ts";
import { defaultProcs } from "./default-procs.ts";

/** An option wins over its environment variable. */
export interface Options {
  /** GOMAXPROCS */
  procs?: number;
  /** GOGC. A negative percent turns the collector off. */
  gcPercent?: number;
  /** GOMEMLIMIT: bytes, or text such as "512MiB" or "off". */
  memoryLimit?: number | string;
  /** Address space reserved for the heap: the hard limit. */
  reserve?: number | string;
  /** GODEBUG */
  debug?: string;
  /** A built-in policy's name, or a policy file. */
  yieldPolicy?: string | URL;
  /** Where a debugger can attach: a port, or "host:port". */
  inspect?: number | string;
}

export interface InspectSettings {
  host: string;
  port: number;
  /** The program does not begin until a client says so. */
  waits: boolean;
}

export interface Settings {
  entry: string;
  procs: number;
  gcPercent: number;
  memoryLimit: number;
  /** Absent for as much as the system gives. */
  reserve: number | undefined;
  debug: DebugSettings;
  policy: string;
  /** An index of TRACEBACK_LEVELS. */
  traceback: number;
  outputs: Outputs;
  /** Something outside the program may ask for a heap profile. */
  samplesHeap: boolean;
  /** `gort run --race` */
  race?: boolean;
  inspect?: InspectSettings;
  /**
   * Hears of the files that the program is made from.
   * @internal
   */
  onInput?(input: Input): void;
}

const OPTION_NAMES = ["procs", "gcPercent", "memoryLimit", "reserve", "debug", "yieldPolicy", "inspect"];

export function parseWhole(
  name: string,
  given: string | number,
  least: number,
  most: number,
  alternative = "",
): number {
  const value = typeof given === "string" && /^\s*[-+]?\d+\s*$/.test(given) ? Number(given) : given;
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
  throw new UsageError(
    `${name} must be a whole number from ${least} to ${most}${alternative}, not ${JSON.stringify(String(given))}`,
  );
}

const UNITS = ["b", "kib", "mib", "gib", "tib"];

function parseBytes(name: string, given: string | number): number {
  const [, digits, unit = "b"] = /^(\d+)\s*([a-z]+)?$/.exec(String(given).trim().toLowerCase()) ?? [];
  if (digits !== undefined && UNITS.includes(unit)) return Number(digits) * 1024 ** UNITS.indexOf(unit);
  throw new UsageError(
    `${name} must be a whole number with B, KiB, MiB, GiB or TiB, such as 512MiB, not ${JSON.stringify(String(given))}`,
  );
}

function parseGCPercent(name: string, given: string | number): number {
  if (String(given).trim().toLowerCase() === "off") return -1;
  return typeof given === "number" && given < 0
    ? -1
    : parseWhole(name, given, -1, 2 ** 31 - 1, ", such as 100, or off");
}

export function parseMemoryLimit(name: string, given: string | number): number {
  if (typeof given === "number" && given >= 0) return Math.min(Math.floor(given), NO_MEMORY_LIMIT);
  return String(given).trim().toLowerCase() === "off"
    ? NO_MEMORY_LIMIT
    : Math.min(parseBytes(name, given), NO_MEMORY_LIMIT);
}

function parseTraceback(name: string, given: string | number): number {
  const text = String(given).trim().toLowerCase();
  const numbered: Record<string, string> = { 0: "none", 1: "all", 2: "system", wer: "crash" };
  const level = TRACEBACK_LEVELS.findIndex((known) => known === (numbered[text] ?? text));
  if (level < 0)
    throw new UsageError(`${name} must be one of ${TRACEBACK_LEVELS.join(", ")}, not ${JSON.stringify(given)}`);
  return level;
}

/** Either part may be left out. */
export function parseInspect(name: string, given: string | number, waits = false): InspectSettings {
  const [, host, port] = /^(?:\[?(.*?)\]?:)?([^:]*)$/.exec(String(given).trim()) ?? [];
  return { host: host || "127.0.0.1", port: parseWhole(`the port of ${name}`, port || 9229, 0, 65535), waits };
}

function parseReserve(given: string | number): number {
  const bytes = parseBytes("reserve", given);
  // The runtime's own tables take the first part of the 4 GiB address space.
  if (bytes >= MIN_RESERVE && bytes <= 4096 * MIB) return Math.min(bytes, MAX_RESERVE);
  throw new UsageError(`reserve must be from ${MIN_RESERVE / MIB}MiB to 4GiB, not ${given}`);
}

/** An unknown key is ignored, as in Go, since real Go programs share the variable. */
function parseDebug(text: string): DebugSettings {
  if (typeof text !== "string") throw new UsageError(`debug must be text such as "gctrace=1", not ${String(text)}`);
  const settings = { ...DEFAULT_DEBUG };
  for (const pair of text.toLowerCase().split(",")) {
    const [key, value = ""] = pair.split("=").map((part) => part.trim());
    if (key === "gcpacer") {
      if (value !== "avg2" && value !== "pi" && value !== "max5")
        throw new UsageError(`GODEBUG: gcpacer must be avg2, pi or max5, not "${value}"`);
      settings.gcpacer = value;
    } else if (Object.hasOwn(settings, key))
      Reflect.set(settings, key, parseWhole(`GODEBUG: ${key}`, value, 0, 2 ** 31 - 1));
  }
  return settings;
}

type Parser<T> = (name: string, given: string | number) => T;

/** An option if it is given, or else its environment variable if that is not empty. */
function setting<T>(
  option: string,
  given: string | number | undefined,
  variable: string,
  parse: Parser<T>,
): T | undefined {
  if (given !== undefined) return parse(option, given);
  const text = process.env[variable];
  return text?.trim() ? parse(variable, text) : undefined;
}

export function resolveProcs(given: number | undefined): number {
  return (
    setting("procs", given, "GOMAXPROCS", (name, value) => parseWhole(name, value, 1, MAX_PROCS)) ?? defaultProcs()
  );
}

export function resolveSettings(entry: string | URL, options: Options): Settings {
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown !== undefined)
    throw new UsageError(`there is no option ${unknown}. The options are ${OPTION_NAMES.join(", ")}.`);
  const settings = {
    procs: resolveProcs(options.procs),
    gcPercent: setting("gcPercent", options.gcPercent, "GOGC", parseGCPercent) ?? 100,
    memoryLimit: setting("memoryLimit", options.memoryLimit, "GOMEMLIMIT", parseMemoryLimit) ?? NO_MEMORY_LIMIT,
    reserve: options.reserve === undefined ? undefined : parseReserve(options.reserve),
    debug: parseDebug(options.debug ?? process.env.GODEBUG ?? ""),
    traceback: setting("", undefined, "GOTRACEBACK", parseTraceback) ?? TRACEBACK_LEVELS.indexOf("single"),
    inspect: options.inspect === undefined ? undefined : parseInspect("inspect", options.inspect),
    outputs: {},
    samplesHeap: false,
    policy: findPolicy(options.yieldPolicy ?? DEFAULT_POLICY),
  };
  const found = findFile(entry);
  if (found === undefined) throw new UsageError(`no such file: ${entry instanceof URL ? fileURLToPath(entry) : entry}`);
  return { entry: found, ...settings };
}
