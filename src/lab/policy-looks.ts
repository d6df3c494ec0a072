// How a report defines the policies and tells them apart. A built-in policy looks the same on every page.

import { fileURLToPath } from "node:url";
import { BUILT_IN_POLICIES } from "../sched/background/policies.ts";
import type { Look } from "./page/model.ts";
import type { Subject } from "./yield/results.ts";

/** The shapes help where the colours are hard to tell apart, or points lie on each other. */
const SHAPES: Look["shape"][] = ["crossRot", "cross", "triangle", "circle", "rect", "rectRot", "star"];
const COLORS = [
  "#222222",
  "#e69f00",
  "#d1361e",
  "#0072b2",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#6a3d9a",
  "#8c6d31",
  "#7f7f7f",
  "#a3b800",
  "#e7298a",
  "#00526b",
];
const GOLDEN_ANGLE = 137.5;

/** `source` is a built-in name or a file URL from `chosen`. Two files may give their policies the same name. */
export function lookOf(source: string, chosen: string[]): Look {
  return lookAt([...new Set([...BUILT_IN_POLICIES.keys(), ...chosen])].indexOf(source));
}

/** Tells apart the policies that have one name. */
export function labelsOf(names: string[]): string[] {
  return names.map((name, i) => {
    const namesakes = names.slice(0, i).filter((other) => other === name).length;
    return namesakes === 0 ? name : `${name} (${namesakes + 1})`;
  });
}

export function hasPolicies(rows: { label: string }[]): boolean {
  return rows.some(({ label }) => label !== rows[0].label);
}

export function lookAt(index: number): Look {
  return {
    color: COLORS[index] ?? `hsl(${Math.round(index * GOLDEN_ANGLE) % 360}, 60%, 40%)`,
    shape: SHAPES[index % SHAPES.length],
  };
}

const DEFINITIONS: Record<string, string> = {
  never: "Never yields. Every figure is set against it.",
  gosched: "Always yields, to the ordinary global queue.",
  patch:
    "The proposal as it was reviewed: parks if no P is idle, and the global queue or its own has work. It sees no timer.",
  "go-yield":
    "CockroachDB's runtime.Yield: requeues locally first, and scans all Ps and polls about every 250 µs. It sees no timer.",
  local: "As patch, and also parks for due timers, host calls and finished I/O. It is blind to other Ps' queues.",
  scan: "As local, and looks at every P's queue about every 250 µs.",
  patrol: "The default. As scan, and looks at one other P's queue about every 10 µs. No park lasts much over 50 ms.",
  "nonempty-count": "Reads an exact npWithNonEmptyRunQ, which changes whenever a queue fills or empties.",
  "lazy-count": "Reads an npWithNonEmptyRunQ that a put raises, and that only a P without work lowers.",
  "bit-mask": "As lazy-count, with one bit for each P in place of the count.",
  "sharded-count":
    "Each P counts its puts and takes in a word of its own, and a background goroutine adds them up about every 10 µs.",
  "runnable-count": "Reads one atomic count of all runnable goroutines.",
  "idle-p": "Keeps one P idle: parks whenever none is, and resumes only while another stays idle.",
};

export function definitionOf({ source, role }: Pick<Subject, "source" | "role">): string {
  if (role === "control") return "A second copy of never. What sets the two apart is noise.";
  if (role === "no background") return "The same requests with no background work, so that Ps sleep between them.";
  return DEFINITIONS[source] ?? `The policy in ${fileURLToPath(source)}.`;
}
