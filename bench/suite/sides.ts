// The things that can run a workload: gort and its peers.

import { type Command, longLived, type Session, startToExit } from "./sessions.ts";
import { CLI, type Workspace } from "./workspace.ts";

export interface Side {
  label: string;
  /** Its size is the workload's times this. */
  sizeFactor?: number;
  /** The same program under `gort run --race`. */
  racing?: Side;
  /** How to start it, or why it cannot run. */
  prepare(workspace: Workspace): (() => Session) | string;
}

function nodeSide(label: string, args: string[], open: (command: Command) => Session = longLived): Side {
  return {
    label,
    prepare:
      ({ env }) =>
      () =>
        open({ file: process.execPath, args, env }),
  };
}

const gortRun = (procs: number, ...args: string[]): string[] => [CLI, "run", "--procs", String(procs), ...args];

const runner = (name: string, argument: string | number): string[] => [
  "--import=tsx",
  `bench/runners/${name}.ts`,
  String(argument),
];

export function gort(program: string, procs: number, label = "gort"): Side {
  const args = ["bench/runners/gort.ts", program];
  return { ...nodeSide(label, gortRun(procs, ...args)), racing: nodeSide("--race", gortRun(procs, "--race", ...args)) };
}

export function gortHost(procs: number): Side {
  return nodeSide("gort", runner("host", procs));
}

export function gortMoreProcs(): Side {
  return nodeSide("gort", runner("more-procs", ""));
}

export function gortStartUp(procs: number): Side {
  return nodeSide("gort", gortRun(procs, "bench/programs/one-line.ts"), startToExit);
}

export function golang(twin: string, procs: number): Side {
  return {
    label: "Go",
    prepare({ env, go }) {
      if (go === undefined) return "no go on the PATH";
      return () => longLived({ file: go.twins, args: [twin], env: { ...env, GOMAXPROCS: String(procs) } });
    },
  };
}

export function piscina(threads: number): Side {
  return nodeSide("Piscina", runner("piscina", threads));
}

export function plainNode(module: string, label = "Node"): Side {
  return nodeSide(label, runner("node", module));
}

export function nodeStartUp(): Side {
  return nodeSide("Node", ["bench/peers/one-line.mjs"], startToExit);
}
