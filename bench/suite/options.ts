import { parseArgs } from "node:util";
import { MAX_PROCS } from "../../src/mem/layout.ts";
import { DEFAULT_ROUNDS, SECTIONS, type Section, TARGET_PROCS } from "./workloads.ts";

const MAX_ROUNDS = 1000;
const MAX_SCALE = 10;

const NAMES = SECTIONS.flatMap(({ name, heading, workloads }) => [
  `\n${name.padEnd(26)}${heading}`,
  ...workloads.map((workload) => `  ${workload.name.padEnd(24)}${workload.title}`),
]);

export const HELP = `Usage: npm run bench -- [flags]

Runs each workload in gort and in its peer by turns, checks their answers, and compares the medians with a target.
A wrong answer fails the run. A missed target is only reported.

  --only NAME[,NAME]  these workloads or sections (default: all)
  --procs N[,N]       Ps for "peers" and "everyday"; several give a scaling table (default: ${TARGET_PROCS}, as for the targets)
  --rounds N          samples from each side (default: ${DEFAULT_ROUNDS}, and fewer of the slow ones)
  --scale X           multiplies every size, as in 0.01 for a quick check (default: 1)
  --json              prints the results as JSON
${NAMES.join("\n")}

To profile a file of bench/programs, give its runner one size a line:
  yes 500000 | head -20 | node --prof dist/cli.js run --procs 2 bench/runners/gort.ts ping-pong`;

export interface Options {
  help: boolean;
  json: boolean;
  sections: Section[];
  procs: number[];
  rounds: number | undefined;
  scale: number;
}

const items = (list: string): string[] => list.split(",").map((item) => item.trim());

function parseCount(flag: string, text: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw new Error(`${flag} must be a whole number from 1 to ${most}, not ${JSON.stringify(text)}`);
}

function parseScale(text: string): number {
  if (Number(text) > 0 && Number(text) <= MAX_SCALE) return Number(text);
  throw new Error(`--scale must be a number above 0 and at most ${MAX_SCALE}, not ${JSON.stringify(text)}`);
}

function pick(names: string[]): Section[] {
  const known = SECTIONS.flatMap((section) => [section, ...section.workloads]).map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`--only: no workload or section is named ${JSON.stringify(unknown)}`);
  return SECTIONS.map((section) => ({
    ...section,
    workloads: section.workloads.filter(({ name }) => names.includes(name) || names.includes(section.name)),
  }));
}

export function parseOptions(args: string[]): Options {
  try {
    const { help, json, only, procs, rounds, scale } = parseArgs({
      args,
      options: {
        help: { type: "boolean", short: "h", default: false },
        json: { type: "boolean", default: false },
        only: { type: "string", multiple: true },
        procs: { type: "string", default: String(TARGET_PROCS) },
        rounds: { type: "string" },
        scale: { type: "string", default: "1" },
      },
    }).values;
    return {
      help,
      json,
      sections: only === undefined ? SECTIONS : pick(only.flatMap(items)),
      procs: [...new Set(items(procs).map((item) => parseCount("--procs", item, MAX_PROCS)))],
      rounds: rounds === undefined ? undefined : parseCount("--rounds", rounds, MAX_ROUNDS),
      scale: parseScale(scale),
    };
  } catch (error) {
    throw new Error(`${(error as Error).message}\nSee npm run bench -- --help.`);
  }
}
