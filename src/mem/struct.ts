// Shared structures are declared once, by field name, and their offsets follow from the declaration.
// An address counts 32-bit words from the start of the buffer, so it indexes the buffer directly.
// This file touches no memory, so the host thread can use it too.

declare const brand: unique symbol;

/** The address of a structure of kind `K`. */
export type Ref<K extends string> = number & { readonly [brand]: K };
/** The address of one word that holds a `T`. */
export type Address<T = number> = number & { readonly [brand]: [T] };
/** The address of a 64-bit float. */
export type FloatAddress = number & { readonly [brand]: "float" };
/** A tagged word: a small integer, a constant or a pointer. See heap/word.ts. */
export type Word = number & { readonly [brand]: string };
export type None = 0;
export const NONE: None = 0;

type Storage = "plain" | "traced" | "float";
export type Field<K extends string, T, S extends Storage = "plain"> = number & { readonly [brand]: [K, T, S] };

export interface Shape<T, S extends Storage> {
  readonly storage: S;
  readonly words: number;
  readonly align: number;
  readonly holds?: T;
}
type Shapes = Record<string, Shape<unknown, Storage>>;

export const LINE_WORDS = 16;

export const int: Shape<number, "plain"> = { storage: "plain", words: 1, align: 1 };
export const float: Shape<number, "float"> = { storage: "float", words: 2, align: 2 };
/** A tagged word that the collector follows. */
export const value: Shape<Word, "traced"> = { storage: "traced", words: 1, align: 1 };

/** A pointer that the collector follows. */
export function ref<K extends string>(): Shape<Ref<K> | None, "traced"> {
  return { storage: "traced", words: 1, align: 1 };
}

/** A pointer that the collector ignores: something else keeps its target alive. */
export function link<K extends string>(): Shape<Ref<K> | None, "plain"> {
  return { storage: "plain", words: 1, align: 1 };
}

export function array<T>(item: Shape<T, "plain">, length: number): Shape<T, "plain"> {
  return { ...item, words: length };
}

/** Starts a new cache line with this field. */
export function ownLine<T, S extends Storage>(shape: Shape<T, S>): Shape<T, S> {
  return { ...shape, align: LINE_WORDS };
}

export interface Layout<K extends string = string> {
  readonly name: K;
  readonly words: number;
  /** The offsets of the words that the collector follows. */
  readonly traced: readonly number[];
  readonly offsets: Readonly<Record<string, number>>;
}

export type Struct<K extends string, D extends Shapes> = {
  readonly [F in keyof D]: D[F] extends Shape<infer T, infer S> ? Field<K, T, S> : never;
} & { readonly layout: Layout<K> };

export function struct<K extends string, D extends Shapes>(name: K, shapes: D): Struct<K, D> {
  const entries: [string, number][] = [];
  const traced: number[] = [];
  let words = 0;
  for (const [field, shape] of Object.entries(shapes)) {
    words = alignUp(words, shape.align);
    entries.push([field, words]);
    if (shape.storage === "traced") traced.push(words);
    words += shape.words;
  }
  const layout: Layout<K> = { name, words: alignUp(words, 2), traced, offsets: Object.fromEntries(entries) };
  return Object.fromEntries([...entries, ["layout", layout]]) as Struct<K, D>;
}

export interface Region {
  readonly start: number;
  readonly words: number;
}

export type Singleton<D extends Shapes> = {
  readonly [F in keyof D]: D[F] extends Shape<number, "float">
    ? FloatAddress
    : D[F] extends Shape<infer T, Storage>
      ? Address<T>
      : never;
};

/** Every singleton and table declared on this thread, for naming an address in a report. */
export const placements: { region: Region; stride: number; layout: Layout }[] = [];

/** Declares the one structure that lives in `region`. Its fields are addresses. */
export function singleton<D extends Shapes>(name: string, region: Region, shapes: D): Singleton<D> {
  const { layout } = struct(name, shapes);
  place(region, region.words, layout);
  const entries = Object.entries(layout.offsets).map(([field, offset]) => [field, region.start + offset]);
  return Object.fromEntries(entries) as Singleton<D>;
}

/** Declares that `region` holds `count` structures, and returns the way from an index to one of them. */
export function table<K extends string>(layout: Layout<K>, region: Region, count: number): (index: number) => Ref<K> {
  const { start } = region;
  const stride = (region.words / count) | 0;
  place(region, stride, layout);
  return (index) => (start + index * stride) as Ref<K>;
}

function place(region: Region, stride: number, layout: Layout): void {
  if (layout.words > stride) throw new Error(`${layout.name} takes ${layout.words} words, and has room for ${stride}`);
  placements.push({ region, stride, layout });
}

/** The address of a field. */
export function at<K extends string, T>(object: Ref<K>, field: Field<K, T, "plain" | "traced">): Address<T> {
  return (object + field) as Address<T>;
}

/** The address of one item of an array. */
export function item<T>(first: Address<T>, index: number): Address<T> {
  return (first + index) as Address<T>;
}

export function alignUp(n: number, multiple: number): number {
  return Math.ceil(n / multiple) * multiple;
}
