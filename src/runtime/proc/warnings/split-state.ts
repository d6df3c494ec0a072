// Finds the module-level values that each thread has its own of, that have changed since loading, and that
// more than one thread uses. Each thread takes a fingerprint of its own as the module loads, and says when it
// first uses one. Only a value that several use is looked at again: now and then, and when the program ends.

import { EventEmitter } from "node:events";
import { splitState } from "../../../diag/layout.ts";
import { load, store } from "../../../mem/atomics.ts";
import { now } from "../../../mem/clock.ts";
import { self } from "../../../mem/memory.ts";
import { OBSERVED } from "../../../mem/observer.ts";
import { isTopLevel } from "../../../sched/running/loading.ts";
import { ThreadLocal } from "../../../sched/running/operations.ts";
import { Cell } from "../../../values/cell.ts";
import type { SharedMap } from "../../../values/containers/shared-map.ts";
import { whyUnshareable } from "../../../values/data/share.ts";
import { findObstacle } from "../../../values/portability.ts";
import { registry } from "../modules/registry.ts";
import { answerWith, askOthers } from "../process/questions.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { warnOnce } from "./report.ts";

/** Looking takes at most one part in this many of a thread's time. */
const TIME_SHARE = 500;
/** A thread that is inside a long synchronous call does not hold up the end of the program for this. */
const PATIENCE_MS = 50;
const MANY = -1;

export interface Variable {
  /** The same for all its warnings. */
  key: string;
  name: string;
  place: string;
  /** Its value, or its cell. */
  holder: unknown;
  /** For a static field, its class. */
  owner: unknown;
}

const watched = new Map<Variable, number>();
const used = new Set<Variable>();
let nextLook = 0;

const valueIn = ({ holder }: Variable): unknown => (holder instanceof Cell ? holder.local : holder);
const users = (): SharedMap<string, number> => registry() as SharedMap<string, number>;

export function watchVariable(variable: Variable): void {
  const { holder } = variable;
  if (OBSERVED || findObstacle(holder, "onPurpose") === undefined || valueIn(variable) instanceof ThreadLocal) return;
  watched.set(variable, fingerprintOf(holder));
}

/** What compiled code reads before it uses a module-level value. */
export class Marker {
  constructor(private readonly find: () => unknown) {}

  get isUsed(): boolean {
    if (isTopLevel()) return false;
    Object.defineProperty(this, "isUsed", { value: true });
    const value = watched.size === 0 ? undefined : this.find();
    if (value === undefined) return true;
    for (const variable of watched.keys())
      if (value === variable.holder || value === valueIn(variable) || value === variable.owner) noteUse(variable);
    return true;
  }
}

function noteUse(variable: Variable): void {
  if (used.has(variable)) return;
  used.add(variable);
  answerWith("splitState", lookForChanges);
  if (users().update(`users ${variable.key}`, (first = self) => (first === self ? self : MANY)) === MANY)
    store(splitState.isPossible, 1);
}

function lookForChanges(): void {
  for (const variable of used) {
    if (users().get(`users ${variable.key}`) !== MANY || fingerprintOf(variable.holder) === watched.get(variable))
      continue;
    used.delete(variable);
    watched.delete(variable);
    warnOfSplit(
      variable.key,
      variable.place,
      variable.name,
      ". It has changed on one, and others use theirs",
      valueIn(variable),
    );
  }
}

export function lookIfDue(): void {
  const began = now();
  if (used.size === 0 || began < nextLook) return;
  lookForChanges();
  nextLook = began + TIME_SHARE * (now() - began);
}

/** Called as the program ends. */
export function lookEverywhere(): void {
  if (OBSERVED || load(splitState.isPossible) === 0) return;
  lookForChanges();
  askOthers("splitState", PATIENCE_MS);
}

function cureFor(value: unknown): string {
  if (value instanceof EventEmitter) return "Send the events through a Chan";
  if (typeof value === "function") return "Make the state that it captures with share(value)";
  return whyUnshareable(value) === undefined ? "Make it with share(value)" : "Move what changes into share({ ... })";
}

/** The source shows this change, so it is reported as the program loads. `key` is for a value that has no variable. */
export function warnOfEvidentChange(key: string, place: string, name: string, value: unknown): void {
  const variable = value === undefined ? undefined : [...watched.keys()].find((known) => valueIn(known) === value);
  warnOfSplit(variable?.key ?? key, place, name, ", so other goroutines may not see this change", value);
}

function warnOfSplit(key: string, place: string, name: string, evidence: string, value: unknown): void {
  const text = (): string =>
    `every thread has its own \`${name}\`${evidence}. ${cureFor(value)}, or say that it is per thread with threadLocal.`;
  warnOnce("splitState", key, place, text);
}
