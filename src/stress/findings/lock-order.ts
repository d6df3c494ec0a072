// Locks that could deadlock under another schedule. A _want_ is a call of `lock` with the locks that its goroutine held. Wants
// deadlock if each is for a lock that the next one holds, and all can be under way at once: they are of different goroutines, no
// lock keeps two of them apart, and nothing but locks orders them. A reader waits for another reader only behind a writer.

import type { Hold } from "../../mem/race.ts";

export interface Use<T> {
  lock: number;
  hold: Hold;
  source: T;
}

export type LockEvent<T> =
  | { kind: "flow"; from: number; to: number }
  | ({ kind: "wants" | "takes" | "leaves"; actor: number; id: number; place: number } & Use<T>);

export interface Want<T> extends Use<T> {
  actor: number;
  held: Use<T>[];
  /** By actor: how many of its wants have happened before this one, which counts too. */
  clock: Map<number, number>;
}

/** The wants of a circle in order, and the writers that it needs. */
export interface Circle<T> {
  wants: Want<T>[];
  writers: Want<T>[];
}

const MAX_LENGTH = 4;
/** Of the wants of one goroutine that are alike, the first and the last few are kept. */
const MAX_ALIKE = 4;
const MAX_TRIES = 200_000;

/** Who holds what. A lock may be released by another goroutine than the one that took it. */
export class Holdings<T> {
  private readonly byLock = new Map<number, (Use<T> & { id: number })[]>();
  private readonly byId = new Map<number, Set<Use<T>>>();

  take(use: Use<T> & { id: number }): void {
    this.byLock.set(use.lock, [...this.holdersOf(use.lock), use]);
    this.byId.set(use.id, (this.byId.get(use.id) ?? new Set()).add(use));
  }

  leave({ lock, hold, id }: Use<T> & { id: number }): void {
    const holders = this.holdersOf(lock);
    const alike = holders.filter((use) => use.hold === hold);
    const left = alike.findLast((use) => use.id === id) ?? alike[0];
    this.byLock.set(
      lock,
      holders.filter((use) => use !== left),
    );
    this.byId.get(left?.id)?.delete(left);
  }

  holdersOf(lock: number): (Use<T> & { id: number })[] {
    return this.byLock.get(lock) ?? [];
  }

  heldBy(id: number): Use<T>[] {
    return [...(this.byId.get(id) ?? [])];
  }
}

export function isAnyNested<T>(events: LockEvent<T>[]): boolean {
  const holdings = new Holdings<T>();
  return events.some((event) => {
    if (event.kind === "takes") holdings.take(event);
    else if (event.kind === "leaves") holdings.leave(event);
    return event.kind === "wants" && holdings.heldBy(event.id).length > 0;
  });
}

function wantsIn<T>(events: LockEvent<T>[]): Want<T>[] {
  const holdings = new Holdings<T>();
  // A clock never changes, so many can be the same object.
  const clocks = new Map<number, Map<number, number>>();
  const alike = new Map<string, Want<T>[]>();
  for (const event of events) {
    if (event.kind === "flow") clocks.set(event.to, merged(clocks.get(event.to), clocks.get(event.from)));
    else if (event.kind === "takes") holdings.take(event);
    else if (event.kind === "leaves") holdings.leave(event);
    else {
      const { actor, lock, hold, source, place } = event;
      const held = holdings.heldBy(event.id);
      const clock = new Map(clocks.get(actor)).set(actor, (clocks.get(actor)?.get(actor) ?? 0) + 1);
      clocks.set(actor, clock);
      const key = `${actor} ${place} ${lock} ${held.map((use) => use.lock)}`;
      const kept = (alike.get(key) ?? []).filter((_, i, all) => all.length < MAX_ALIKE || i !== 1);
      alike.set(key, [...kept, { actor, lock, hold, source, held, clock }]);
    }
  }
  return [...alike.values()].flat();
}

const NOTHING = new Map<number, number>();

function merged(into = NOTHING, from = NOTHING): Map<number, number> {
  let result = into.size === 0 ? from : into;
  for (const [actor, count] of from) {
    if (count > (result.get(actor) ?? 0)) result = (result === into ? new Map(into) : result).set(actor, count);
  }
  return result;
}

function isBefore<T>(first: Want<T>, second: Want<T>): boolean {
  return (second.clock.get(first.actor) ?? 0) >= (first.clock.get(first.actor) as number);
}

function canMeet<T>(first: Want<T>, second: Want<T>): boolean {
  const excludes = (a: Use<T>, b: Use<T>): boolean => a.lock === b.lock && (a.hold !== "shared" || b.hold !== "shared");
  const isApart = first.held.some((a) => second.held.some((b) => excludes(a, b)));
  return first.actor !== second.actor && !isApart && !isBefore(first, second) && !isBefore(second, first);
}

export function findCircles<T>(events: LockEvent<T>[]): Circle<T>[] {
  const all = wantsIn(events);
  const holding = new Map<number, Want<T>[]>();
  const writing = new Map<number, Want<T>[]>();
  const enter = (index: Map<number, Want<T>[]>, lock: number, want: Want<T>): void =>
    void (index.get(lock)?.push(want) ?? index.set(lock, [want]));
  for (const want of all) {
    for (const { lock, hold } of want.held) if (hold !== "permit") enter(holding, lock, want);
    if (want.hold === "exclusive") enter(writing, want.lock, want);
  }
  const circles: Circle<T>[] = [];
  let tries = 0;

  /** The writers so far, with one more if `want` needs it to wait for `holder`. Undefined if there is none. */
  function writersFor(want: Want<T>, holder: Want<T>, { wants, writers }: Circle<T>): Want<T>[] | undefined {
    const isBetweenReaders =
      want.hold === "shared" && holder.held.every((use) => use.lock !== want.lock || use.hold === "shared");
    if (!isBetweenReaders) return writers;
    const others = [...wants, ...writers, holder];
    const writer = writing.get(want.lock)?.find((each) => others.every((other) => canMeet(each, other)));
    return writer && [...writers, writer];
  }

  function extend(path: Circle<T>): void {
    const last = path.wants.at(-1) as Want<T>;
    for (const next of holding.get(last.lock) ?? []) {
      if (++tries > MAX_TRIES) return;
      const closes = next === path.wants[0];
      const mayFollow = path.wants.length < MAX_LENGTH && next.lock > path.wants[0].lock;
      if (!closes && !(mayFollow && [...path.wants, ...path.writers].every((want) => canMeet(want, next)))) continue;
      const writers = writersFor(last, next, path);
      if (writers === undefined) continue;
      if (!closes) extend({ wants: [...path.wants, next], writers });
      // A goroutine that waits for itself alone has deadlocked already, or somebody else has unlocked.
      else if (path.wants.length + writers.length > 1) circles.push({ wants: path.wants, writers });
    }
  }

  for (const want of all) if (want.held.length > 0) extend({ wants: [want], writers: [] });
  return circles;
}
