// Gives the race detector to the runtime and to compiled code.

import type { Detector } from "../mem/race.ts";
import { race } from "../mem/race.ts";
import { Ticker, Timer } from "../sync/channels/time.ts";
import { Context } from "../sync/contexts/context.ts";
import { ErrGroup } from "../sync/groups/err-group.ts";
import { viewOf } from "../values/data/view.ts";
import { Handle } from "../values/handle.ts";
import { withoutChecks } from "./actors.ts";
import { atomicsMethod, touchItem } from "./buffers.ts";
import { access, items, moved, sliceItem, unobserved, variable, variableShared } from "./data.ts";
import { acquire, acquireFrom, freePoint, pointAt, release, releaseTo } from "./edges.ts";
import { listener } from "./journal.ts";
import { forgetWords } from "./memory.ts";
import { showValue, showWord } from "./names.ts";
import * as primitives from "./primitives.ts";
import { atLine, enterCall, leaveCall } from "./stacks.ts";

/** Zero for a value of this thread. */
function addressOfValue(value: object): number {
  return value instanceof Handle ? value.$address : (viewOf(value)?.handle.$address ?? 0);
}

function onValue(onPoint: (point: number) => void, onLocal: (object: object) => void): (value: unknown) => void {
  return (value) => {
    if (typeof value !== "object" && typeof value !== "function") return;
    const address = addressOfValue(value as object);
    // The second word, since the first may be the object's own point.
    if (address === 0) onLocal(value as object);
    else onPoint(pointAt(address + 1));
  };
}

function unchecked<T extends object>(object: T): T {
  const wrap = (value: unknown): unknown =>
    typeof value === "function"
      ? (...args: unknown[]) => withoutChecks(() => Reflect.apply(value, object, args))
      : value;
  const wrapped = new Map<PropertyKey, unknown>();
  return new Proxy(Object.create(null), {
    get(_, key) {
      if (!wrapped.has(key)) wrapped.set(key, wrap(Reflect.get(object, key)));
      return wrapped.get(key);
    },
  });
}

const detector: Detector = {
  ...primitives,
  access,
  items,
  moved,
  variable,
  variableShared,
  unchecked,
  forget: (start, end) => forgetWords(start, end, freePoint),
  release(address) {
    release(pointAt(address));
    listener.journal?.progress();
  },
  acquire: (address) => acquire(pointAt(address)),
  releaseTo: onValue(release, releaseTo),
  acquireFrom: onValue(acquire, acquireFrom),
  tell(verb, object = 0, value) {
    const { journal } = listener;
    if (journal?.listens) journal.tell(verb, object, value === undefined ? "" : showValue(value));
  },
  tellWord(verb, object, word) {
    if (listener.journal?.listens)
      listener.journal.tell(
        verb,
        object,
        unobserved(() => showWord(word)),
      );
  },
};

/** Compiled code says under which name the program keeps a channel or lock that it has made. */
function named<T extends Handle>(object: T, name: string): T {
  const { journal } = listener;
  const channel =
    object instanceof Context ? "done" : object instanceof Timer || object instanceof Ticker ? "chan" : "";
  journal?.named(object.$address, name);
  if (channel !== "") journal?.named((Reflect.get(object, channel) as Handle).$address, `${name}.${channel}`);
  if (object instanceof ErrGroup) named(object.context, `${name}.context`);
  return object;
}

const all = { ...detector, named, enterCall, atLine, leaveCall, sliceItem, touchItem, atomicsMethod };

/** V8 folds a call of a prototype's method, and would keep so many properties of `race` itself in a hash table. */
export function installDetector(): void {
  Object.setPrototypeOf(race, all);
}
