// Shared data looks like plain data. What the program holds is a face: a proxy, or something that acts
// as a Map or a Set. Behind it is a view, with the handle. A thread has one face for each object, so
// identity holds for packages too, and keeps it until the object is collected.

import { view as epochs } from "../../heap/state.ts";
import { PAGE_SHIFT, PAGE_WORDS } from "../../mem/layout.ts";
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
/** By page, and then by place in the page. */
const pages = new Map<number, (View | undefined)[]>();
const recent = { page: -1, viewSlots: NO_VIEWS };

export function hasSharedData(): boolean {
  return pages.size > 0;
}

function viewsInPage(page: number): (View | undefined)[] {
  let viewSlots = pages.get(page);
  if (viewSlots === undefined) {
    viewSlots = NO_VIEWS.slice();
    pages.set(page, viewSlots);
  }
  recent.page = page;
  recent.viewSlots = viewSlots;
  return viewSlots;
}

weakHolders.push({
  keepOnly(survives) {
    recent.page = -1;
    for (const [page, viewSlots] of pages) {
      let isEmpty = true;
      for (let i = 0; i < viewSlots.length; i++) {
        const view = viewSlots[i];
        if (view !== undefined && survives(view.handle.$address)) isEmpty = false;
        else viewSlots[i] = undefined;
      }
      if (isEmpty) pages.delete(page);
    }
  },
});

export function defineView<K extends string>(type: number, Kind: new (address: Ref<K>) => View<K>): void {
  decoders[type] = (address: Ref<K>): object => {
    const page = address >> PAGE_SHIFT;
    const viewSlots = page === recent.page ? recent.viewSlots : viewsInPage(page);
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
