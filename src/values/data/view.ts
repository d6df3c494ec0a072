// Shared data looks like plain data. What the program holds is a face: a proxy, or something that acts
// as a Map or a Set. Behind it is a view, with the handle. A thread has one face for each object, so
// identity holds for packages too, and keeps it until the object is collected.

import { view as epochs } from "../../heap/state.ts";
import { HEAP_START, PAGE_SHIFT, PAGE_WORDS } from "../../mem/layout.ts";
import { words } from "../../mem/memory.ts";
import { OBSERVED, observe } from "../../mem/observer.ts";
import type { Ref } from "../../mem/struct.ts";
import { decoders, Handle, refresh, weakHolders } from "../handle.ts";
import { Stamp } from "../stamp.ts";

export abstract class View<K extends string = string> {
  readonly handle: Handle<K>;
  readonly header: number;
  face: object | undefined = undefined;
  /** In place of `face`, once V8 is to decide how long that lives. */
  weakFace: WeakRef<object> | undefined = undefined;

  constructor(address: Ref<K>) {
    this.handle = new Handle(address);
    this.header = words[address];
  }

  abstract newFace(): object;
  /** A plain object, array, Map or Set with nothing in it, and the same prototype. */
  abstract newPlain(): object;
  /** Puts the present contents into that, each as `convert` gives it. */
  abstract copyInto(plain: object, convert: (value: unknown) => unknown): void;
}

export function addressIn<K extends string>({ handle }: View<K>): Ref<K> {
  if (OBSERVED) observe("index", handle.$address);
  return handle.$epoch === epochs.epoch ? handle.$address : revived(handle);
}

function revived<K extends string>(handle: Handle<K>): Ref<K> {
  if (refresh(handle)) return handle.$address;
  throw new ReferenceError(
    "this shared data has been collected: it was kept only where the collector cannot look, " +
      "such as a native callback, promise or generator. Call retain() on it first.",
  );
}

class Face extends Stamp {
  readonly #view: View;

  constructor(face: object, view: View) {
    super(face);
    this.#view = view;
  }

  static of(object: object): View | undefined {
    return #view in object ? object.#view : undefined;
  }
}

/** Asks a proxy nothing. */
export const viewOf = Face.of;

export function isSharedData(value: unknown): value is object {
  return typeof value === "object" && value !== null && viewOf(value) !== undefined;
}

/** No object under shared data is smaller than this power of two, in words. */
const SLOT_SHIFT = 2;
const NO_VIEWS: (View | undefined)[] = Array.from({ length: PAGE_WORDS >> SLOT_SHIFT }, () => undefined);
const FIRST_PAGE = HEAP_START >> PAGE_SHIFT;
/** By page of the heap, and then by place in the page. */
const pageSlots: (View | undefined)[][] = [];
let pagesInUse = 0;

export function hasSharedData(): boolean {
  return pagesInUse > 0;
}

function addPage(page: number): (View | undefined)[] {
  while (pageSlots.length <= page) pageSlots.push(NO_VIEWS);
  pagesInUse++;
  pageSlots[page] = NO_VIEWS.slice();
  return pageSlots[page];
}

weakHolders.push({
  keepOnly(survives) {
    for (let page = 0; pagesInUse > 0 && page < pageSlots.length; page++) {
      const viewSlots = pageSlots[page];
      if (viewSlots === NO_VIEWS) continue;
      let isEmpty = true;
      for (let i = 0; i < viewSlots.length; i++) {
        const view = viewSlots[i];
        if (view !== undefined && survives(view.handle.$address)) isEmpty = false;
        else viewSlots[i] = undefined;
      }
      if (!isEmpty) continue;
      pageSlots[page] = NO_VIEWS;
      pagesInUse--;
    }
  },
});

export function defineView<K extends string>(type: number, Kind: new (address: Ref<K>) => View<K>): void {
  decoders[type] = (address: Ref<K>): object => {
    const page = (address >> PAGE_SHIFT) - FIRST_PAGE;
    const viewSlots = page < pageSlots.length && pageSlots[page] !== NO_VIEWS ? pageSlots[page] : addPage(page);
    const slot = (address & (PAGE_WORDS - 1)) >> SLOT_SHIFT;
    let view = viewSlots[slot];
    // Another P may reuse an address before this one hears that the cycle has ended. The headers differ then.
    if (view === undefined || view.header !== words[address] || view.handle.$address !== address) {
      view = new Kind(address);
      viewSlots[slot] = view;
    }
    view.handle.$epoch = epochs.epoch;
    return view.face ?? view.weakFace?.deref() ?? giveFace(view);
  };
}

function giveFace(view: View): object {
  const face = view.newFace();
  new Face(face, view);
  view.face = face;
  view.weakFace = undefined;
  return face;
}

/** For a face that is a root for as long as V8 keeps it. Its own view must not be what keeps it. */
export function holdWeakly(view: View, face: WeakRef<object>): void {
  view.face = undefined;
  view.weakFace = face;
}
