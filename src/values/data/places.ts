// An item or a field of shared data, as an object whose `value` compiled code reads and assigns. That spares it a proxy's trap.

import { weakHolders } from "../handle.ts";
import { ArrayView, chosen } from "./array.ts";
import { itemOf, setItem } from "./list.ts";
import { PropertyView } from "./object.ts";
import { valueAt } from "./reading.ts";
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

class Field {
  constructor(
    private readonly view: PropertyView<string>,
    private readonly face: Owner,
    private readonly key: string,
  ) {}

  get value(): unknown {
    return this.view.get(this.face, this.key, this.face);
  }

  set value(next: unknown) {
    // The trap refuses again, and V8 has the words for that.
    if (!this.view.set(this.face, this.key, next, this.face)) this.face[this.key] = next;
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
  view: PropertyView<string> | undefined;
  array: ArrayView | undefined;
}

const NOBODY = {};
const shortcuts: Shortcut[] = [];

// So that none keeps its face alive for long.
weakHolders.push({
  keepOnly() {
    for (const each of shortcuts) learn(each, NOBODY);
  },
});

export function shortcut(): Shortcut {
  shortcuts.push({ owner: NOBODY, view: undefined, array: undefined });
  return shortcuts[shortcuts.length - 1];
}

function learn(known: Shortcut, owner: unknown): void {
  const view = typeof owner === "object" && owner !== null ? viewOf(owner) : undefined;
  known.owner = owner;
  known.view = view instanceof PropertyView ? view : undefined;
  known.array = view instanceof ArrayView ? view : undefined;
}

/** Stands for `owner[key]`. */
export function placeBy(known: Shortcut, owner: Owner, key: PropertyKey): Place {
  if (known.owner !== owner) learn(known, owner);
  const { view, array } = known;
  if (typeof key === "string" && view !== undefined) return new Field(view, owner, key);
  const isItem = typeof key === "number" && array !== undefined && (key | 0) === key && key >= 0;
  return isItem ? new Item(array, key) : new AnyProperty(owner, key);
}
