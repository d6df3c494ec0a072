// A shape is a list of keys. One that a thread keeps meeting gets a number, under which any thread finds its keys.
//
// The keys are appended to a region that is never freed. A copy that names a shape is published after them.

import { fetchAdd, peek } from "../../mem/atomics.ts";
import { REGION } from "../../mem/layout.ts";
import { bytesAt, read, write } from "../../mem/memory.ts";
import { SHAPE_SIGHTINGS } from "../../mem/sizes.ts";
import type { Address } from "../../mem/struct.ts";

/** A shape's number counts these. The first has how many are taken. */
const UNIT_WORDS = 8;
const UNITS = REGION.shapes.words / UNIT_WORDS;
const TAKEN = REGION.shapes.start as Address;
export const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 100;
/** Dictionaries bring new lists of keys for ever, so the tree starts again at this size. */
const MAX_NODES = 4096;

/** A node in the tree of the lists that this thread has met. */
export class Shape {
  /** The child that was met last. */
  private nextKey: string | undefined = undefined;
  private next: Shape = this;
  private children: Map<string, Shape> | undefined = undefined;
  sightings = 0;
  /** Set once it has a number. */
  write: ((object: object, depth: number, parts: unknown) => void) | undefined = undefined;

  constructor(private readonly size: number) {}

  followedBy(key: string): Shape {
    return key === this.nextKey ? this.next : this.turnTo(key);
  }

  private turnTo(key: string): Shape {
    if (this.size >= MAX_KEYS || key.length > MAX_KEY_LENGTH) return NO_SHAPE;
    this.children ??= new Map();
    let child = this.children.get(key);
    if (child === undefined) {
      if (++tree.nodes > MAX_NODES) Object.assign(tree, { root: new Shape(0), nodes: 0 });
      child = new Shape(this.size + 1);
      this.children.set(key, child);
    }
    this.nextKey = key;
    this.next = child;
    return child;
  }
}

const NO_SHAPE = new Shape(MAX_KEYS);
const tree = { root: new Shape(0), nodes: 0 };
const { hasOwnProperty: isOwn } = Object.prototype;

/** V8 has the keys of a for-in loop ready, and drops the test for an own one. */
export function shapeOf(object: object): Shape {
  let shape = tree.root;
  for (const key in object) if (isOwn.call(object, key)) shape = shape.followedBy(key);
  return shape;
}

/** Counts a sighting, and says whether it is the one at which the shape is to get its number. */
export function hasBecomeCommon(shape: Shape): boolean {
  return shape !== NO_SHAPE && ++shape.sightings === SHAPE_SIGHTINGS;
}

/** By the keys as JSON, for when the tree has started again. */
const numbers = new Map<string, number>();

function addressOfShape(number: number): Address {
  return (TAKEN + number * UNIT_WORDS) as Address;
}

/** Zero if the region is full. */
export function numberFor(keys: string[]): number {
  const text = `[${keys.map((key) => JSON.stringify(key)).join()}]`;
  const known = numbers.get(text);
  // A stale count only leads to the exact test below.
  if (known !== undefined || peek(TAKEN) >= UNITS) return known ?? 0;
  const size = Buffer.byteLength(text);
  const units = Math.ceil((1 + size / 4) / UNIT_WORDS);
  const number = fetchAdd(TAKEN, units) + 1;
  if (number + units > UNITS) return 0;
  write(addressOfShape(number), size);
  bytesAt(addressOfShape(number) + 1, size).write(text);
  numbers.set(text, number);
  return number;
}

export function keysOfShape(number: number): string[] {
  return JSON.parse(bytesAt(addressOfShape(number) + 1, read(addressOfShape(number))).toString());
}
