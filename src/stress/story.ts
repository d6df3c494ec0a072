// An execution as a short story: what its goroutines did to each other, and where a thread was preempted.

import { SYNC_CLASSES } from "../compiler/output.ts";
import type { StoryEvent, Switch } from "./plan.ts";
import type { Story } from "./retell.ts";

const MAX_LINES = 30;
const LAST_REPEATS = 2;
const MAX_COUNTER_CHANGES = 12;
/** More than these are counted, and not told. */
const MAX_PREEMPTIONS = 8;
const SYNC_OBJECT = new RegExp(`^an? (${SYNC_CLASSES.join("|")}|Task|Pool)$`);

export interface Line {
  step: number;
  who: string;
  text: string;
  place: string;
}

export const threadName = (proc: number): string => (proc < 0 ? "sysmon" : `P${proc}`);

export function relativeTo(place: string): string {
  return place.replace(`${process.cwd()}/`, "");
}

export function sentenceOf({ text, value }: StoryEvent): string {
  return value ? `${text}: ${value}` : text;
}

/** An access matters if two goroutines use that place, and it is not just the way to a lock or channel. */
function withoutNoise(events: StoryEvent[]): StoryEvent[] {
  const placeOf = ({ text }: StoryEvent): string => text.slice(text.indexOf(" "));
  const users = new Map<string, Set<number>>();
  for (const event of events)
    if (event.kind === "access")
      users.set(placeOf(event), (users.get(placeOf(event)) ?? new Set()).add(event.goroutine));
  const matters = (event: StoryEvent): boolean =>
    !SYNC_OBJECT.test(event.value ?? "") && (users.get(placeOf(event))?.size ?? 0) > 1;
  return events.filter((event) => event.kind === "operation" || (event.kind === "access" && matters(event)));
}

/** The goroutine that a thread was running, or zero. */
function preempted({ from, step }: Switch, events: StoryEvent[]): number {
  return (
    events.findLast((event) => event.kind === "run" && event.proc === from - 1 && event.step <= step)?.goroutine ?? 0
  );
}

function preemptionLine(made: Switch, events: StoryEvent[]): Line {
  const goroutine = preempted(made, events);
  const text = goroutine === 0 ? "is preempted inside the runtime" : `is preempted, on ${threadName(made.from - 1)}`;
  return {
    step: made.step + 0.5,
    who: goroutine === 0 ? threadName(made.from - 1) : `goroutine ${goroutine}`,
    text: `-- ${text}`,
    place: "",
  };
}

/** Of what a goroutine does over and over at one place, the first time and the last few are enough. */
function withoutRepeats(events: StoryEvent[]): (StoryEvent | undefined)[] {
  const keyOf = ({ goroutine, text, place }: StoryEvent): string => `${goroutine} ${text} ${place}`;
  const totals = new Map<string, number>();
  const ranks = events.map(
    (event) => totals.set(keyOf(event), (totals.get(keyOf(event)) ?? 0) + 1).get(keyOf(event)) as number,
  );
  return events.map((event, i) =>
    ranks[i] === 1 || ranks[i] > (totals.get(keyOf(event)) as number) - LAST_REPEATS ? event : undefined,
  );
}

export function linesOf({ events, preemptions = [] }: Story): Line[] {
  const acts = withoutRepeats(withoutNoise(events)).flatMap((event, i, all): Line[] => {
    const before = all[i - 1];
    if (event === undefined)
      return before === undefined ? [] : [{ step: before.step, who: "...", text: "", place: "" }];
    const who = event.goroutine === 0 ? "the runtime" : `goroutine ${event.goroutine}`;
    return [{ step: event.step, who, text: sentenceOf(event), place: event.place }];
  });
  const switches = preemptions.length > MAX_PREEMPTIONS ? [] : preemptions.map((made) => preemptionLine(made, events));
  return [...acts, ...switches].sort((a, b) => a.step - b.step);
}

function formatLines(title: string, all: Line[], limit: number): string[] {
  if (all.length === 0) return [];
  const lines = all.slice(-limit);
  const [whoWidth, textWidth] = (["who", "text"] as const).map((part) =>
    Math.max(...lines.map((line) => line[part].length)),
  );
  const rows = lines.map(({ who, text, place }) =>
    `  ${who.padEnd(whoWidth)}  ${text.padEnd(textWidth)}  ${relativeTo(place)}`.trimEnd(),
  );
  return [
    [title, ...(all.length > limit ? [`  ...after ${all.length - limit} earlier lines`] : []), ...rows].join("\n"),
  ];
}

export function formatStory(story: Story): string[] {
  const count = story.preemptions?.length;
  const preemptions = count === 0 ? "no preemption" : count === 1 ? "1 preemption" : `${count} preemptions`;
  const before =
    count !== undefined && count < story.preemptionsBefore ? ` (the seed has ${story.preemptionsBefore})` : "";
  return formatLines(
    count === undefined ? "What happens:" : `What happens, with ${preemptions}${before}:`,
    linesOf(story),
    MAX_LINES,
  );
}

export function formatCounters(events: StoryEvent[]): string[] {
  const changes = events.filter(({ kind }) => kind === "counter");
  const lines = changes.map(({ step, time, proc, text, value, place }) => ({
    step,
    who: `${time.toFixed(3)} ms  ${threadName(proc)}`,
    text: `${text} = ${value}`,
    place,
  }));
  return formatLines("The history of the policy's counters:", lines, MAX_COUNTER_CHANGES);
}
