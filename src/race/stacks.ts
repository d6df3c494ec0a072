// Where the program is. Compiled code keeps the lines of its native stack in an array (compiler/passes/lines.ts). A stack gets a number
// only when an access needs one: that of a node in a tree which all threads share. The root of a goroutine's stacks is
// the place where it was started. A recursion is in there only once, so the tree stays small.

import { type Frame, frameAt } from "../diag/stacks/catalog.ts";
import { int, NONE, type None, struct } from "../mem/struct.ts";
import type { G } from "../sched/layout.ts";
import { stackPlaces } from "../sched/running/stack.ts";
import { Actor, currentActor } from "./actors.ts";
import { MAX_STACKS, STACK_BUCKETS, Top } from "./layout.ts";
import { exchange, lock, shadow, unlock } from "./memory.ts";

const Node = struct("stack", { caller: int, place: int, next: int, stack: int });
/** A deeper call counts as the last of these. */
const MAX_LEVELS = 1 << 12;
const MAX_SAVED_FRAMES = 32;
const CACHED = 1 << 10;

/** By level. The stack of a level's callers is zero until it is needed. */
const placeSlots = new Int32Array(MAX_LEVELS);
const callerSlots = new Int32Array(MAX_LEVELS);
/** `under` has the frames that are below the native stack. */
export const calls = { depth: 0, under: NONE as G | None };

export function enterCall(place: number): number {
  const level = ++calls.depth;
  placeSlots[level] = place;
  callerSlots[level] = 0;
  return level;
}

export function atLine(level: number, place: number): void {
  calls.depth = level;
  placeSlots[level] = place;
}

export function leaveCall<T>(level: number, value?: T): T | undefined {
  calls.depth = level - 1;
  return value;
}

function nodeAt(stack: number): number {
  return Top.stacks + stack * Node.layout.words;
}

function hashOf(caller: number, place: number): number {
  return (Math.imul(caller, 0x9e3779b1) + Math.imul(place, 0x85ebca6b)) >>> 12;
}

function find(bucket: number, caller: number, place: number): number {
  let node = shadow[bucket];
  while (node !== 0 && (shadow[nodeAt(node) + Node.caller] !== caller || shadow[nodeAt(node) + Node.place] !== place))
    node = shadow[nodeAt(node) + Node.next];
  return node;
}

function add(bucket: number, caller: number, place: number): number {
  if (shadow[Top.stackCount] === MAX_STACKS - 1) return 0;
  const node = ++shadow[Top.stackCount];
  let earlier = caller;
  while (earlier !== 0 && (shadow[nodeAt(earlier) + Node.place] !== place || callerOf(earlier) === 0))
    earlier = callerOf(earlier);
  shadow[nodeAt(node) + Node.caller] = caller;
  shadow[nodeAt(node) + Node.place] = place;
  shadow[nodeAt(node) + Node.stack] = earlier || node;
  shadow[nodeAt(node) + Node.next] = shadow[bucket];
  exchange(bucket, node);
  return node;
}

const cacheSlots = new Int32Array(CACHED);

function extend(caller: number, place: number): number {
  const hash = hashOf(caller, place);
  let node = cacheSlots[hash & (CACHED - 1)];
  if (node === 0 || shadow[nodeAt(node) + Node.caller] !== caller || shadow[nodeAt(node) + Node.place] !== place) {
    node = lookUp(Top.stackBuckets + (hash & (STACK_BUCKETS - 1)), caller, place);
    cacheSlots[hash & (CACHED - 1)] = node;
  }
  return node === 0 ? caller : shadow[nodeAt(node) + Node.stack];
}

function lookUp(bucket: number, caller: number, place: number): number {
  const known = find(bucket, caller, place);
  if (known !== 0) return known;
  lock(Top.lock);
  const node = find(bucket, caller, place) || add(bucket, caller, place);
  unlock(Top.lock);
  return node;
}

function stackUnder(): number {
  let stack = extend(0, shadow[currentActor() + Actor.createdAt]);
  const saved = calls.under === NONE ? [] : stackPlaces(calls.under, MAX_SAVED_FRAMES);
  for (let i = saved.length - 1; i >= 0; i--) stack = extend(stack, saved[i]);
  return stack;
}

function callersOf(level: number): number {
  let known = level;
  while (known > 1 && callerSlots[known] === 0) known--;
  callerSlots[1] ||= stackUnder();
  for (; known < level; known++) callerSlots[known + 1] = extend(callerSlots[known], placeSlots[known]);
  return callerSlots[level];
}

export function currentStack(): number {
  const level = calls.depth < MAX_LEVELS ? calls.depth : MAX_LEVELS - 1;
  return level === 0 ? stackUnder() : extend(callerSlots[level] || callersOf(level), placeSlots[level]);
}

function callerOf(stack: number): number {
  return shadow[nodeAt(stack) + Node.caller];
}

export function innermostPlace(stack: number): number {
  return shadow[nodeAt(stack) + Node.place];
}

/** Innermost first. */
export function framesOf(stack: number): { frames: Frame[]; createdAt: Frame | undefined } {
  const frames: Frame[] = [];
  let node = stack;
  for (; callerOf(node) !== 0; node = callerOf(node)) {
    const frame = frameAt(innermostPlace(node));
    if (frame !== undefined) frames.push(frame);
  }
  return { frames, createdAt: frameAt(innermostPlace(node)) };
}
