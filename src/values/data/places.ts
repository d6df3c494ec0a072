// An item or a field of shared data, as an object whose `value` compiled code reads and assigns. That spares it a proxy's trap.

import { ABSENT } from "../../heap/word.ts";
import { NONE } from "../../mem/struct.ts";
import { readEntry } from "../containers/table.ts";
import { valueAt } from "../encoding.ts";
import { weakHolders } from "../handle.ts";
import { ArrayView, chosen } from "./array.ts";
import { findField, type Sighting, sightingOf } from "./fields.ts";
import { itemOf, lengthOfList, setItem } from "./list.ts";
import { ObjectView, setField } from "./object.ts";
import { sharedWord } from "./share.ts";
import { addressIn, viewOf } from "./view.ts";

type Owner = Record<PropertyKey, unknown>;
interface Place {
  value: unknown;
}

class Item {
  constructor(
    private readonly view: ArrayView,
    private readonly index: number,
  ) {}

  get value(): unknown {
    return valueAt(itemOf(addressIn(this.view), this.index));
  }

  set value(next: unknown) {
    const word = sharedWord(next, "the item");
    setItem(addressIn(this.view), this.index, word);
  }
}

class Length {
  constructor(
    private readonly view: ArrayView,
    private readonly face: Owner,
  ) {}

  get value(): unknown {
    return lengthOfList(addressIn(this.view));
  }

  set value(next: unknown) {
    this.face.length = next;
  }
}

/** A field that the object lacks is left to the proxy, which knows about prototypes. */
class Field {
  constructor(
    private readonly view: ObjectView,
    private readonly face: Owner,
    private readonly key: string,
    private readonly sighting: Sighting,
  ) {}

  get value(): unknown {
    const table = addressIn(this.view);
    const word = readEntry(table, findField(table, this.key, this.sighting));
    return word === ABSENT ? this.face[this.key] : valueAt(word);
  }

  set value(next: unknown) {
    const table = addressIn(this.view);
    const entry = findField(table, this.key, this.sighting);
    if (entry === NONE) this.face[this.key] = next;
    else setField(table, entry, this.key, next);
  }
}

class AnyProperty {
  constructor(
    private readonly owner: Owner,
    private readonly key: PropertyKey,
  ) {}

  get value(): unknown {
    return this.owner[this.key];
  }

  set value(next: unknown) {
    this.owner[this.key] = next;
  }
}

/** Stands for `owner[index]`, where `owner` has just had something under ITEMS_KEY. A program's own proxy may have too. */
export function itemPlace(owner: Owner, index: number): Place {
  const isItem = owner === chosen.face && (index | 0) === index && index >= 0;
  return isItem ? new Item(chosen.view as ArrayView, index) : new AnyProperty(owner, index);
}

/** What one variable last held, and the view behind that if it is a shared object or array. */
interface Shortcut {
  owner: unknown;
  object: ObjectView | undefined;
  array: ArrayView | undefined;
  /** Of the one name that it is used with, if there is one. */
  readonly sighting: Sighting | undefined;
}

const NOBODY = {};
const shortcuts: Shortcut[] = [];

// So that none keeps its face alive for long.
weakHolders.push({
  keepOnly() {
    for (const each of shortcuts) learn(each, NOBODY);
  },
});

export function shortcut(name?: string): Shortcut {
  const sighting = name === undefined ? undefined : sightingOf(name);
  shortcuts.push({ owner: NOBODY, object: undefined, array: undefined, sighting });
  return shortcuts[shortcuts.length - 1];
}

function learn(known: Shortcut, owner: unknown): void {
  const view = typeof owner === "object" && owner !== null ? viewOf(owner) : undefined;
  known.owner = owner;
  known.object = view instanceof ObjectView ? view : undefined;
  known.array = view instanceof ArrayView ? view : undefined;
}

/** Stands for `owner[key]`. */
export function placeBy(known: Shortcut, owner: Owner, key: PropertyKey): Place {
  if (known.owner !== owner) learn(known, owner);
  const { object, array } = known;
  if (typeof key === "string" && object !== undefined)
    return new Field(object, owner, key, known.sighting ?? sightingOf(key));
  if (key === "length" && array !== undefined) return new Length(array, owner);
  const isItem = typeof key === "number" && array !== undefined && (key | 0) === key && key >= 0;
  return isItem ? new Item(array, key) : new AnyProperty(owner, key);
}
