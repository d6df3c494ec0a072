// The results as `go test -bench` prints them, with a line for each round, since benchstat does its own statistics.

import { basename } from "node:path";
import { hasPolicies } from "../policy-looks.ts";
import { printable } from "../table.ts";
import { type BenchResults, nsPerOp } from "./results.ts";

const GO_NAMES: Record<string, string> = { x64: "amd64", ia32: "386", win32: "windows" };
const UNITS = { bytes: "B", allocs: "allocs", steals: "steals", migrations: "migrations", pins: "pins" } as const;

/** One word, with none of the characters that set the parts of a name apart. */
function word(text: string): string {
  return text.replace(/[\s/=\p{Cc}]/gu, "_");
}

function capitalized(text: string): string {
  return text.replace(/^./u, (first) => first.toUpperCase());
}

/** `benchSend` is `BenchmarkSend`. If that would give two the same name, they keep their own in full. */
function goNames(names: string[]): Map<string, string> {
  const short = (name: string): string => capitalized(word(name.replace(/^bench(mark)?_?/, "")));
  const isUnique = (name: string): boolean => names.every((other) => other === name || short(other) !== short(name));
  return new Map(
    names.map((name) => [name, `Benchmark${isUnique(name) && short(name) ? short(name) : `_${word(name)}`}`]),
  );
}

function decimal(value: number): string {
  return value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 5 });
}

export function formatForGo({ file, machine, rows }: BenchResults): string {
  const names = goNames(rows.map(({ name }) => name));
  const header = {
    goos: GO_NAMES[process.platform] ?? process.platform,
    goarch: GO_NAMES[process.arch] ?? process.arch,
    pkg: basename(file),
    cpu: machine.cpu,
  };
  const lines = rows.flatMap(({ name, label, procs, samples }) =>
    samples.map((sample) =>
      [
        // A policy's name that ends in a number must not be taken for the Ps.
        `${names.get(name)}${hasPolicies(rows) ? `/policy=${word(label).replace(/-(\d+)$/, "_$1")}` : ""}${procs === 1 ? "" : `-${procs}`}`,
        sample.n,
        `${decimal(nsPerOp(sample))} ns/op`,
        ...Object.entries(UNITS).map(
          ([key, unit]) => `${decimal(sample[key as keyof typeof UNITS] / sample.n)} ${unit}/op`,
        ),
      ].join("\t"),
    ),
  );
  return [...Object.entries(header).map(([key, value]) => printable(`${key}: ${value}`)), ...lines].join("\n");
}
