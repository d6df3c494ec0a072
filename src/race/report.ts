// The report of a race, in the form of Go's. Each pair of source lines gets one.

import type { Frame } from "../diag/stacks/catalog.ts";
import { printLine } from "../mem/output.ts";
import type { Access } from "../mem/race.ts";
import { rival } from "./accesses.ts";
import { current } from "./actors.ts";
import { MAX_REPORTS, Top } from "./layout.ts";
import { lock, shadow, unlock } from "./memory.ts";
import { goroutineAt } from "./slots.ts";
import { currentStack, framesOf, innermostPlace } from "./stacks.ts";

const RULE = "==================";

/** `gort stress` replaces this. `lines` are those of the two accesses. */
export const reports = {
  send(report: string, _lines: Frame[]): void {
    printLine(`${RULE}\n${report}\n${RULE}`);
  },
};

const seenHere = new Set<number>();

function isNew(first: number, second: number): boolean {
  if (seenHere.size === seenHere.add(first * 2 ** 26 + second).size) return false;
  lock(Top.lock);
  const end = Top.reported + 2 * shadow[Top.races];
  let pair: number = Top.reported;
  while (pair < end && (shadow[pair] !== first || shadow[pair + 1] !== second)) pair += 2;
  const isAdded = pair === end && shadow[Top.races] < MAX_REPORTS;
  if (isAdded) {
    shadow[pair] = first;
    shadow[pair + 1] = second;
    shadow[Top.races]++;
  }
  unlock(Top.lock);
  return isAdded;
}

export function describeStack(frames: Frame[]): string[] {
  return frames.map(({ name, file, line }) => `  ${name}(...)\n      ${file}:${line}`);
}

function describeSide(title: string, time: number, stack: number): { access: string; origin: string[]; line: Frame } {
  const id = goroutineAt(time);
  const { frames, createdAt } = framesOf(stack);
  const who = id === 0 ? "an earlier goroutine" : id === 1 ? "goroutine 1 (main)" : `goroutine ${id}`;
  const origin = `${id === 0 ? "The earlier goroutine" : `Goroutine ${id}`} created at:`;
  return {
    access: [`${title} by ${who}:`, ...describeStack(frames)].join("\n"),
    origin: createdAt === undefined ? [] : [[origin, ...describeStack([createdAt])].join("\n")],
    line: frames[0],
  };
}

/** For the access that has just raced with `rival`. `nameOf` gives what they race on, and how each may be called. */
export function reportRace(access: Access, nameOf: (access: Access) => string): void {
  const { time, stack, access: earlier } = rival;
  const [here, there] = [innermostPlace(currentStack()), innermostPlace(stack)];
  if (!isNew(Math.min(here, there), Math.max(here, there))) return;
  const ownTime = current.time;
  const title = nameOf(access);
  const first = describeSide(title[0].toUpperCase() + title.slice(1), ownTime, currentStack());
  const second = describeSide(`Previous ${nameOf(earlier)}`, time, stack);
  const paragraphs = [first.access, second.access, ...first.origin, ...second.origin];
  reports.send(`WARNING: DATA RACE\n${paragraphs.join("\n\n")}`, [first.line, second.line]);
}
