// The journal as events that the host can tell, with no address in them.

import { textNumbered } from "../../race/memory.ts";
import { active } from "../../sched/background/policy.ts";
import { counterNamed } from "../../sched/background/policy-counters.ts";
import type { StoryEvent } from "../plan.ts";
import { type Entry, entriesOf } from "./entries.ts";
import { HOLDS } from "./journal.ts";
import { type Namer, newNamer, placeIn } from "./wording.ts";

const MAX_EVENTS = 100_000;
const LOCK_VERBS = {
  takes: { exclusive: "locks", shared: "read-locks", permit: "acquires" },
  leaves: { exclusive: "unlocks", shared: "read-unlocks", permit: "releases" },
};

function describe(entry: Entry, nameOf: Namer): Pick<StoryEvent, "kind" | "text" | "value"> {
  const { kind, object, type, detail, value } = entry;
  if (kind === "runs") return { kind: "run", text: "" };
  if (kind === "counter") {
    const counter = counterNamed(active.policy, object);
    return { kind, text: counter === undefined ? "a counter" : counter.kind + counter.which, value: String(value) };
  }
  if (kind === "accesses") return { kind: "access", text: textNumbered(detail), value: textNumbered(value) };
  if (kind === "takes" || kind === "leaves")
    return { kind: "operation", text: `${LOCK_VERBS[kind][HOLDS[value]]} ${nameOf(object, type)}` };
  if (kind === "closes") return { kind: "operation", text: `closes ${nameOf(object, type)}` };
  const text = object === 0 ? textNumbered(detail) : `${textNumbered(detail)} ${nameOf(object, type)}`;
  return { kind: "operation", text, value: textNumbered(value) };
}

/** Without `isWhole`, only the changes of the policy's counters, which are always written down. */
export function storyEvents(isWhole: boolean): StoryEvent[] {
  const nameOf = newNamer();
  const entries = isWhole
    ? entriesOf("takes", "leaves", "closes", "counter", "runs", "tells", "accesses")
    : entriesOf("counter");
  return entries
    .filter(({ kind, goroutine }) => goroutine > 0 || (kind !== "takes" && kind !== "leaves"))
    .slice(-MAX_EVENTS)
    .map((entry) => {
      const { step, time, proc, id, goroutine } = entry;
      return {
        step,
        time,
        proc,
        goroutine: id === 0 && entry.kind === "runs" ? 0 : goroutine,
        place: placeIn(entry),
        ...describe(entry, nameOf),
      };
    });
}
