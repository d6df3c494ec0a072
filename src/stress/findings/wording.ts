// Goroutines, objects and stacks, as a report calls them.

import type { Frame } from "../../diag/stacks/catalog.ts";
import { typeNames, typeOf } from "../../heap/types.ts";
import { textNumbered } from "../../race/memory.ts";
import { describeStack } from "../../race/report.ts";
import { framesOf } from "../../race/stacks.ts";
import { type Entry, entriesOf } from "./entries.ts";

export type Namer = (object: number, type?: number) => string;

/** An object has the name of the variable or field that it was made for. Namesakes get numbers. */
export function newNamer(): Namer {
  const given = new Map(entriesOf("named").map(({ object, detail }) => [object, textNumbered(detail)]));
  const known = new Map<number, string>();
  const counts = new Map<string, number>();
  return (object, type = typeOf(object)) => {
    if (!known.has(object)) {
      const name = [typeNames[type], given.get(object)].filter(Boolean).join(" ");
      counts.set(name, (counts.get(name) ?? 0) + 1);
      known.set(object, counts.get(name) === 1 && given.has(object) ? name : `${name} #${counts.get(name)}`);
    }
    return known.get(object) as string;
  };
}

export function whoIn({ goroutine }: Entry): string {
  return goroutine > 0 ? `goroutine ${goroutine}` : "a timer or callback";
}

export function placeOfFrame(frame: Frame | undefined): string {
  return frame === undefined ? "" : `${frame.file}:${frame.line}`;
}

export function placeIn({ stack }: Entry): string {
  return placeOfFrame(framesOf(stack).frames[0]);
}

/** A sentence, and under it the stack of the entry. */
export function withStack(sentence: string, { stack }: Entry, at = "at"): string {
  const { frames } = framesOf(stack);
  return frames.length === 0 ? `${sentence}.` : [`${sentence}, ${at}:`, ...describeStack(frames)].join("\n");
}
