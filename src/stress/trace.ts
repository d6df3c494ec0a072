// An execution in the JSON format of Chrome that Perfetto opens. Each P is a track, and the time is the execution's own.

import type { StoryEvent } from "./plan.ts";
import type { Story } from "./retell.ts";
import { sentenceOf, threadName } from "./story.ts";

const FORMAT_VERSION = 1;

const microseconds = (ms: number): number => Math.round(ms * 1e6) / 1e3;
const trackOf = (proc: number): number => proc + 1;

function runsIn(events: StoryEvent[], end: number): object[] {
  const nextStart = new Map<number, number>();
  return events
    .filter(({ kind }) => kind === "run")
    .reverse()
    .flatMap(({ proc, time, goroutine }) => {
      const [ts, until] = [microseconds(time), microseconds(nextStart.get(proc) ?? end)];
      nextStart.set(proc, time);
      const dur = Math.round((until - ts) * 1e3) / 1e3;
      return goroutine === 0
        ? []
        : [{ ph: "X", tid: trackOf(proc), ts, dur, cat: "goroutine", name: `G${goroutine}`, args: { goroutine } }];
    })
    .reverse();
}

function instantOf(event: StoryEvent): object {
  const { kind, proc, time, goroutine, place, text, value } = event;
  const ts = microseconds(time);
  if (kind === "counter") return { ph: "C", tid: 0, ts, name: `policy ${text}`, args: { value: Number(value) } };
  return {
    ph: "i",
    s: "t",
    tid: trackOf(proc),
    ts,
    cat: kind,
    name: sentenceOf(event),
    args: { goroutine, at: place },
  };
}

/** `ending` is the report of what has gone wrong, if anything has. */
export function traceOf({ events, preemptions = [] }: Story, seed: number, ending: string | undefined): string {
  const end = Math.max(events.at(-1)?.time ?? 0, preemptions.at(-1)?.time ?? 0);
  const procs = [...new Set([...events.map(({ proc }) => proc), ...preemptions.map(({ from }) => from - 1)])].sort(
    (a, b) => a - b,
  );
  const traceEvents = [
    { ph: "M", name: "process_name", args: { name: `gort stress, seed ${seed}` } },
    ...procs.map((proc) => ({ ph: "M", tid: trackOf(proc), name: "thread_name", args: { name: threadName(proc) } })),
    ...runsIn(events, end),
    ...events.filter(({ kind }) => kind !== "run").map(instantOf),
    ...preemptions.map(({ from, to, time }) => ({
      ph: "i",
      s: "t",
      tid: trackOf(from - 1),
      ts: microseconds(time),
      cat: "sched",
      name: "preempted",
      args: { for: threadName(to - 1) },
    })),
    ...(ending === undefined
      ? []
      : [
          {
            ph: "i",
            s: "g",
            tid: 0,
            ts: microseconds(end),
            cat: "stress",
            name: ending.split("\n")[0],
            args: { report: ending },
          },
        ]),
  ].map((event) => ({ pid: 1, ...event }));
  return `${JSON.stringify({ displayTimeUnit: "ns", traceEvents, otherData: { version: FORMAT_VERSION, seed } })}\n`;
}
