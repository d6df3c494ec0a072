// What pins a goroutine, in the program's own terms, and what to do about each part.

import { declarationOf } from "../../../diag/stacks/catalog.ts";
import { functionSites } from "../../../sched/running/spawn.ts";
import { Cell } from "../../../values/cell.ts";
import { Closure, closureOf, codeOf } from "../../../values/code.ts";
import { describeValue } from "../../../values/copy/format.ts";
import { whyUnshareable } from "../../../values/data/share.ts";
import { findObstacle } from "../../../values/portability.ts";
import { ENTER, sites } from "../../../values/suspension.ts";
import { Cursor } from "../support/iteration.ts";

const MAX_NAMED = 6;

/** A local value, and the variable that has it. */
export interface Held {
  value: unknown;
  name: string;
  /** Undefined for a value in the middle of an expression. */
  line: number | undefined;
}

class Search {
  readonly held: Held[] = [];
  private readonly seen = new Set<unknown>();

  /** `place` is a site, or the negated number of a function. */
  visit(value: unknown, name: string, place: number): void {
    if (this.held.length > MAX_NAMED || this.seen.has(value) || findObstacle(value, "suspended") === undefined) return;
    this.seen.add(value);
    const closure = value instanceof Closure ? value : typeof value === "function" ? closureOf(value) : undefined;
    const isCell = typeof value === "object" && value !== null && Cell.is(value);
    const before = this.held.length;
    if (isCell && !value.sticky) return this.visit(value.local, name, place);
    if (closure !== undefined) this.visitCaptures(closure);
    const isExplained = closure?.code.make !== undefined && closure.captures.some((it) => this.seen.has(it));
    if (this.held.length === before && !isExplained) this.held.push({ value, name, line: declarationOf(place, name) });
  }

  visitCaptures({ code, captures }: Pick<Closure, "code" | "captures">): void {
    for (const [i, name] of code.captureNames.entries()) this.visit(captures[i], name, -code.id);
  }
}

export function localValuesIn(site: number, values: unknown[]): Held[] {
  const search = new Search();
  if (functionSites.has(site)) search.visit(values[0], "", 0);
  else if (site === ENTER) search.visitCaptures({ code: codeOf(values[0] as number), captures: values.slice(2) });
  else for (const [i, name] of sites[site].names.entries()) search.visit(values[i], name, site);
  const loops = search.held.flatMap(({ value }) => (value instanceof Cursor ? [value.source] : []));
  return search.held.filter(({ value, line }) => line !== undefined || !loops.includes(value));
}

type Kind = keyof typeof CURES;

const CURES = {
  shareable: "Make such a value with share(value), and lock around any change that first reads it.",
  variable: "It is assigned again, or not yet. Make it a const before they start, or a field of share({ ... }).",
  loop: "An iterator stays on its thread. Loop over share([...items]).",
  function:
    "That is a package's, or uses `super` or a #private name, or has properties. Use a plain function that calls it.",
  other: "That cannot be shared, so keep it in a threadLocal, or start the heavy part with spawn and without it.",
};

function kindOf({ value }: Held, limit?: number): Kind {
  if (typeof value === "function" || value instanceof Closure) return "function";
  if (typeof value === "object" && value !== null && Cell.is(value)) return "variable";
  if (value instanceof Cursor) return "loop";
  return typeof value === "object" && whyUnshareable(value, limit) === undefined ? "shareable" : "other";
}

/** A socket, say, or a promise. This looks at the value alone, and not at all that it holds. */
export function isOfItsThread(held: Held): boolean {
  return kindOf(held, 1) === "other";
}

function describe(held: Held, kind: Kind): string {
  const { value, name, line } = held;
  if (value instanceof Cursor) return "the iterator of a loop";
  const what = kind === "function" ? "a function" : kind === "variable" ? "a variable" : describeValue(value);
  if (line === undefined) return name === "this" ? `\`this\` (${what})` : what;
  return `\`${name}\` (${what}, line ${line})`;
}

export function explain(all: Held[]): string {
  const kinds = all.map((held) => kindOf(held));
  const sentences = (Object.keys(CURES) as Kind[]).flatMap((kind) => {
    const named = all.filter((_, i) => kinds[i] === kind).map((held) => describe(held, kind));
    return named.length === 0 ? [] : [`They are pinned by ${named.join(" and ")}. ${CURES[kind]}`];
  });
  return sentences.join(" ");
}
