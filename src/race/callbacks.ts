// Node's side of happens-before. A callback belongs to the actor that has made its timer, request or promise. Settling a
// promise happens before its reactions, and aborting a signal before it is seen to be aborted.

import { createHook, executionAsyncResource } from "node:async_hooks";
import { promiseHooks } from "node:v8";
import { NONE } from "../mem/struct.ts";
import { thread } from "../sched/state.ts";
import { Stamp } from "../values/stamp.ts";
import { Actor, currentActor, dropActor, forgetCurrent, keepActor, loop, newActor, putOnLoop } from "./actors.ts";
import { forgetViews } from "./buffers.ts";
import { acquireFrom, acquireSnapshot, releaseTo, type Snapshot, snapshot } from "./edges.ts";
import { shadow } from "./memory.ts";

/** Keeps an actor for as long as V8 keeps this. */
interface Claim {
  actor: number;
}

const claims = new Map<number, WeakRef<Claim>>();
const abandoned = new FinalizationRegistry<number>((actor) => {
  if (claims.get(actor)?.deref() === undefined) claims.delete(actor);
  dropActor(actor);
});
let lastClaim: Claim | undefined;

function claimOn(actor: number): Claim {
  if (lastClaim?.actor !== actor) lastClaim = claims.get(actor)?.deref();
  if (lastClaim !== undefined) return lastClaim;
  lastClaim = { actor };
  putOnLoop(actor);
  keepActor(actor);
  claims.set(actor, new WeakRef(lastClaim));
  abandoned.register(lastClaim, actor);
  return lastClaim;
}

interface Notes {
  following: object | undefined;
  claim: Claim | undefined;
  /** For a promise: the one that it waits for, and who has settled it. */
  parent: object | undefined;
  settler: Snapshot | undefined;
}

/** Set while callbacks are followed. Under `gort stress` a resource may be from an earlier execution. */
let following: { stop(): void } | undefined;

class Resource extends Stamp {
  #notes: Notes | undefined;

  static notesOn(resource: object): Notes {
    const stamped = #notes in resource ? resource : new Resource(resource);
    if (stamped.#notes === undefined || stamped.#notes.following !== following)
      stamped.#notes = { following, claim: undefined, parent: undefined, settler: undefined };
    return stamped.#notes;
  }
}

/** For the callbacks of a module's top level. */
let ownerless = 0;

loop.actorOfCallback = () => {
  ownerless ||= newActor(0, 0);
  return Resource.notesOn(executionAsyncResource()).claim?.actor ?? ownerless;
};

function noteResource(_id: number, _type: string, _trigger: number, resource: object): void {
  const actor = currentActor();
  if (shadow[actor + Actor.id] > 0) Resource.notesOn(resource).claim = claimOn(actor);
}

function changeCallback(): void {
  if (thread.current !== NONE) return;
  forgetCurrent();
  forgetViews();
}

function beforeCallback(): void {
  changeCallback();
  const notes = Resource.notesOn(executionAsyncResource());
  const settler = notes.parent === undefined ? undefined : Resource.notesOn(notes.parent).settler;
  notes.parent = undefined;
  if (settler !== undefined) acquireSnapshot(settler);
}

function followSignals(): () => void {
  const { abort } = AbortController.prototype;
  const getters = ["aborted", "reason"].map((name) => ({
    name,
    original: Object.getOwnPropertyDescriptor(AbortSignal.prototype, name) as PropertyDescriptor,
  }));
  AbortController.prototype.abort = function (this: AbortController, ...args: [unknown?]): void {
    if (!getters[0].original.get?.call(this.signal)) releaseTo(this.signal);
    Reflect.apply(abort, this, args);
  };
  for (const { name, original } of getters) {
    function get(this: AbortSignal): unknown {
      const value = original.get?.call(this);
      if (value) acquireFrom(this);
      return value;
    }
    Object.defineProperty(AbortSignal.prototype, name, { ...original, get });
  }
  return () => {
    AbortController.prototype.abort = abort;
    for (const { name, original } of getters) Object.defineProperty(AbortSignal.prototype, name, original);
  };
}

/** Called before a thread runs its first goroutine of the program. */
export function followCallbacks(): void {
  if (following !== undefined) return;
  const hook = createHook({ init: noteResource, before: beforeCallback, after: changeCallback }).enable();
  const stopPromiseHooks = promiseHooks.createHook({
    init(promise, parent) {
      if (parent !== undefined) Resource.notesOn(promise).parent = parent;
    },
    settled(promise) {
      Resource.notesOn(promise).settler = snapshot();
    },
  });
  const stopFollowingSignals = followSignals();
  following = {
    stop() {
      hook.disable();
      stopPromiseHooks();
      stopFollowingSignals();
    },
  };
}

/** For a thread that goes on to another runtime. */
export function stopFollowingCallbacks(): void {
  following?.stop();
}
