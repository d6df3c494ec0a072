// A shape is a list of keys, or all that a literal shows. One that a thread keeps meeting gets a number, under which any
// thread finds its _template_: an expression that makes such a value from the variables `v0`, `v1` and so on.
//
// The templates are appended to a region that is never freed. A copy that names one is published after it.

import { fetchAdd, peek } from "../../mem/atomics.ts";
import { REGION } from "../../mem/layout.ts";
import { bytesAt, get, set } from "../../mem/memory.ts";
import { SHAPE_SIGHTINGS } from "../../mem/sizes.ts";
import { type Address, int, type Ref, struct } from "../../mem/struct.ts";

/** A shape's number counts these. The first has how many are taken. */
const UNIT_WORDS = 8;
const UNITS = REGION.shapes.words / UNIT_WORDS;
const TAKEN = REGION.shapes.start as Address;
const MAX_KEYS = 64;
const FEW_CHILDREN = 8;
const MAX_KEY_LENGTH = 100;
const MAX_TEMPLATE_BYTES = 4096;
/** Dictionaries bring new lists of keys for ever, so the tree starts again at this size. */
const MAX_NODES = 4096;

export type Writer = (object: object, depth: number) => void;

/** It counts how often a thread meets it, and then gets a number and a writer. */
export interface Common {
  sightings: number;
  write: Writer | undefined;
}

/** What the compiler knows of an object or array that a literal has made, and that has no second owner. See compiler/passes/literals.ts. */
export interface Literal extends Common {
  /** A `fixed` one has the literal's keys, an `open` one may have others, and a `list` has any number of items. */
  readonly kind: "fixed" | "open" | "list";
  /**
   * What is known of its values: by position, by the position in `keys`, or for all its items. CONSTANT is a string or
   * a boolean that is spelled out.
   */
  readonly parts: (Literal | undefined)[];
  readonly keys: string[];
  /** For an open one: the lists of keys that it has had. */
  readonly shapes: Shape | undefined;
  /** In its place there may be a value that is no object. */
  isOptional: boolean;
  /** No variable has held any part of it, so nothing has been proved about its use. */
  isUnnamed: boolean;
}

export function literal(kind: Literal["kind"], parts: (Literal | undefined)[], keys: string[] = []): Literal {
  const shapes = kind === "open" ? new Shape(0) : undefined;
  return { kind, parts, keys, shapes, isOptional: false, isUnnamed: false, sightings: 0, write: undefined };
}

export function optional(part: Literal): Literal {
  part.isOptional = true;
  return part;
}

export function unnamed(whole: Literal): Literal {
  whole.isUnnamed = true;
  return whole;
}

export const CONSTANT = literal("fixed", []);

/** A node in the tree of the lists that this thread has met. */
export class Shape implements Common {
  /** Its first few children, by key and in turn, and all of them. */
  private readonly keySlots: string[] = [];
  private readonly childSlots: Shape[] = [];
  private children: Map<string, Shape> | undefined = undefined;
  sightings = 0;
  write: Writer | undefined = undefined;

  constructor(private readonly size: number) {}

  followedBy(key: string): Shape {
    const { keySlots } = this;
    for (let i = 0; i < keySlots.length; i++) if (keySlots[i] === key) return this.childSlots[i];
    return this.turnTo(key);
  }

  private turnTo(key: string): Shape {
    if (this.size >= MAX_KEYS || key.length > MAX_KEY_LENGTH) return NO_SHAPE;
    this.children ??= new Map();
    let child = this.children.get(key);
    if (child === undefined) {
      if (++tree.nodes > MAX_NODES) Object.assign(tree, { root: new Shape(0), nodes: 0 });
      child = new Shape(this.size + 1);
      this.children.set(key, child);
      if (this.keySlots.length < FEW_CHILDREN) {
        this.keySlots.push(key);
        this.childSlots.push(child);
      }
    }
    return child;
  }
}

const NO_SHAPE = new Shape(MAX_KEYS);
const tree = { root: new Shape(0), nodes: 0 };
const { hasOwnProperty: isOwn } = Object.prototype;

/** V8 has the keys of a for-in loop ready, and drops the test for an own one. */
export function shapeOf(object: object, root = tree.root): Shape {
  let shape = root;
  for (const key in object) if (isOwn.call(object, key)) shape = shape.followedBy(key);
  return shape;
}

/** Counts a sighting, and says whether it is the one at which the shape is to get its number. */
export function hasBecomeCommon(shape: Common): boolean {
  return shape !== NO_SHAPE && shape.sightings < SHAPE_SIGHTINGS && ++shape.sightings === SHAPE_SIGHTINGS;
}

export class Template {
  /** For each of its variables: the way to that from the whole value, as source. */
  readonly paths: string[] = [];
  /** What is known of each. */
  readonly parts: (Literal | undefined)[] = [];
  readonly source: string;

  /** Without a `literal`, it has the object's keys and nothing more. */
  constructor(object: object, literal?: Literal) {
    this.source = this.describe(object, literal, "");
  }

  private describeValue(object: object, key: string, part: Literal | undefined, path: string): string {
    if (part === CONSTANT) return JSON.stringify(Reflect.get(object, key));
    if (part?.kind === "fixed" && !part.isOptional) return this.describe(Reflect.get(object, key), part, path);
    this.parts.push(part);
    return `v${this.paths.push(path) - 1}`;
  }

  private describe(object: object, literal: Literal | undefined, path: string): string {
    const isList = Array.isArray(object);
    const fields = Object.keys(object).map((key, i) => {
      const name = JSON.stringify(key);
      const position = literal?.kind === "open" ? literal.keys.indexOf(key) : i;
      const part = position < 0 ? undefined : literal?.parts[position];
      const made = this.describeValue(object, key, part, `${path}[${isList ? key : name}]`);
      return isList ? made : `${key === "__proto__" ? `[${name}]` : name}: ${made}`;
    });
    return isList ? `[${fields.join()}]` : `{ ${fields.join()} }`;
  }
}

/** By template, for when the tree has started again. */
const numbers = new Map<string, number>();

type Stored = Ref<"template">;
const Stored = struct("template", { variables: int, size: int });

function storedAt(number: number): Stored {
  return (TAKEN + number * UNIT_WORDS) as Stored;
}

function textOf(stored: Stored): Buffer {
  return bytesAt(stored + Stored.layout.words, get(stored, Stored.size));
}

/** Zero if the region is full. */
export function numberFor({ source, paths }: Template): number {
  const known = numbers.get(source);
  const size = Buffer.byteLength(source);
  // A stale count only leads to the exact test below.
  if (known !== undefined || size > MAX_TEMPLATE_BYTES || peek(TAKEN) >= UNITS) return known ?? 0;
  const units = Math.ceil((Stored.layout.words + size / 4) / UNIT_WORDS);
  const number = fetchAdd(TAKEN, units) + 1;
  if (number + units > UNITS) return 0;
  set(storedAt(number), Stored.variables, paths.length);
  set(storedAt(number), Stored.size, size);
  textOf(storedAt(number)).write(source);
  numbers.set(source, number);
  return number;
}

export function templateNumbered(number: number): { source: string; variables: number } {
  return { source: textOf(storedAt(number)).toString(), variables: get(storedAt(number), Stored.variables) };
}
