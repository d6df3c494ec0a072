// What the journal says about locks and channels: who holds one, who has closed one, and which orders of locks are dangerous.

import { TYPE, typeOf } from "../../heap/types.ts";
import { get } from "../../mem/memory.ts";
import { idOf } from "../../race/actors.ts";
import { innermostPlace } from "../../race/stacks.ts";
import { G, WAITING } from "../../sched/layout.ts";
import { allGoroutines } from "../../sched/running/goroutine.ts";
import { WAIT, WAIT_REASONS } from "../../sched/wait-reasons.ts";
import { awaitedObjects } from "../../sync/waiters.ts";
import type { Finding } from "../plan.ts";
import { type Entry, entriesOf, type Kind } from "./entries.ts";
import { HOLDS } from "./journal.ts";
import { type Circle, findCircles, Holdings, isAnyNested, type LockEvent, type Use, type Want } from "./lock-order.ts";
import { type Namer, newNamer, placeIn, whoIn, withStack } from "./wording.ts";

const LOCK_KINDS: Kind[] = ["wants", "takes", "leaves"];
const MAX_DESCRIBED = 10;

function eventOf(source: Entry): LockEvent<Entry> {
  const { kind, actor, id, detail, value, stack } = source;
  if (kind === "flow") return { kind, from: actor, to: detail };
  return { kind: kind as "wants", actor, id, lock: detail, hold: HOLDS[value], place: innermostPlace(stack), source };
}

function lockName({ source, hold }: Use<Entry>, nameOf: Namer): string {
  return `${nameOf(source.object, source.type)}${hold === "shared" ? " for reading" : ""}`;
}

function describeCircle({ wants, writers }: Circle<Entry>, nameOf: Namer): string {
  const describe = (want: Want<Entry>, i: number): string => {
    const held = want.held.find(({ lock }) => lock === wants.at(i - 1)?.lock) as Use<Entry>;
    return [
      withStack(`${whoIn(want.source)} holds ${lockName(held, nameOf)}`, held.source, "taken at"),
      withStack(`and wants ${lockName(want, nameOf)}`, want.source),
    ].join("\n");
  };
  const behind = (writer: Want<Entry>): string =>
    withStack(
      `A new reader waits while ${whoIn(writer.source)} wants ${lockName(writer, nameOf)} for writing`,
      writer.source,
    );
  return [
    "lock order: these goroutines deadlock if they get here at the same time",
    ...wants.map(describe),
    ...writers.map(behind),
  ].join("\n\n");
}

export function lockOrderFindings(): Finding[] {
  if (!isAnyNested(entriesOf(...LOCK_KINDS).map(eventOf))) return [];
  const found = new Map<string, Finding>();
  for (const circle of findCircles(entriesOf("flow", ...LOCK_KINDS).map(eventOf))) {
    const key = [...new Set(circle.wants.map(({ source }) => placeIn(source)))].sort().join(" ");
    if (!found.has(key))
      found.set(key, { kind: "lock-order", keys: [key], message: describeCircle(circle, newNamer()) });
  }
  return [...found.values()];
}

/** For a goroutine that waits: the entries in which the present holders have taken its lock. */
export function newHolderFinder(): (g: G) => Entry[] {
  const holdings = new Holdings<Entry>();
  const serials = new Map<number, number>();
  for (const event of entriesOf("takes", "leaves").map(eventOf)) {
    if (event.kind === "flow") continue;
    serials.set(event.source.object, event.lock);
    if (event.kind === "takes") holdings.take(event);
    else holdings.leave(event);
  }
  return (g) => {
    const holders = holdings.holdersOf(serials.get(get(g, G.blockedOn)) ?? 0);
    // A writer that waits for readers has the mutex itself.
    const isWriter = get(g, G.waitReason) === WAIT["sync.RWMutex.Lock"];
    return holders.filter(({ hold }) => !isWriter || hold === "shared").map(({ source }) => source);
  };
}

/** A paragraph for each of these goroutines that waits on a channel or lock. */
export function describeWaits(goroutines: G[]): string[] {
  const [nameOf, holdersFor] = [newNamer(), newHolderFinder()];
  const alive = new Set(allGoroutines().map(idOf));
  const waiting = goroutines.filter((g) => get(g, G.status) === WAITING && idOf(g) > 0 && awaitedObjects(g).length > 0);
  return waiting.slice(0, MAX_DESCRIBED).map((g) => {
    const objects = [...new Set(awaitedObjects(g))].sort((a, b) => a - b);
    const head = `goroutine ${idOf(g)} waits in ${WAIT_REASONS[get(g, G.waitReason)]} on ${objects.map((object) => nameOf(object)).join(", ")}.`;
    const holders = holdersFor(g).map((taken) => {
      const how = HOLDS[taken.value] === "shared" ? " for reading" : "";
      const what = typeOf(taken.object) === TYPE.Semaphore ? "a permit" : "it";
      if (taken.id === idOf(g)) return withStack(`It holds ${what}${how} itself`, taken, "taken at");
      const fate = alive.has(taken.goroutine) ? "holds" : "has ended, and still holds";
      return withStack(`${whoIn(taken)} ${fate} ${what}${how}`, taken, "taken at");
    });
    return [head, ...holders.slice(0, MAX_DESCRIBED)].join("\n");
  });
}

/** Who has closed the channel that was last sent on or closed in vain, by the goroutine `id` if possible. */
export function describeClosing(id: number): string[] {
  const closings = new Map(entriesOf("closes").map((entry) => [entry.object, entry]));
  const uses = entriesOf("uses").filter(({ object }) => closings.has(object));
  const closing = closings.get((uses.findLast((use) => use.id === id) ?? uses.at(-1))?.object ?? 0);
  return closing === undefined
    ? []
    : [withStack(`${newNamer()(closing.object)} was closed by ${whoIn(closing)}`, closing)];
}
