// Writes down what the race detector hears. All that the program does goes in only when the execution is to be told as a story.

import { typeOf } from "../../heap/types.ts";
import { isPointer } from "../../heap/word.ts";
import { HEAP_START } from "../../mem/layout.ts";
import { self, words } from "../../mem/memory.ts";
import type { Hold } from "../../mem/race.ts";
import { NONE } from "../../mem/struct.ts";
import { Actor, actorOf, currentActor, idOf } from "../../race/actors.ts";
import { Point, pointAt } from "../../race/edges.ts";
import type { Journal } from "../../race/journal.ts";
import { hasRoomForText, numberOfText, shadow } from "../../race/memory.ts";
import { currentStack } from "../../race/stacks.ts";
import { active } from "../../sched/background/policy.ts";
import { counterNamed } from "../../sched/background/policy-counters.ts";
import { DEAD, G, WAITING } from "../../sched/layout.ts";
import { MAIN_ID } from "../../sched/running/goroutine.ts";
import { loading } from "../../sched/running/loading.ts";
import { thread } from "../../sched/state.ts";
import { WAIT_REASONS } from "../../sched/wait-reasons.ts";
import { Run } from "../board.ts";
import { plan, probe } from "../instrumented/current.ts";
import { addEntry, addFlow, type Kind } from "./entries.ts";

export const HOLDS: Hold[] = ["exclusive", "shared", "permit"];
const { words: board } = probe.board;

/** The step at which a goroutine has last begun or ceased to run. */
export function lastRan(g: G): number {
  return probe.shadow[g];
}

function note(kind: Kind, object: number, detail: number, value: number, g: number = thread.current): void {
  const actor = g === NONE || g === thread.current ? currentActor() : actorOf(g);
  addEntry({
    kind,
    step: board[Run.steps],
    time: probe.time,
    proc: self,
    id: idOf(g),
    goroutine: Math.max(0, shadow[actor + Actor.id]),
    actor: shadow[actor + Actor.serial],
    stack: kind === "runs" ? 0 : currentStack(),
    object,
    type: object >= HEAP_START ? typeOf(object) : 0,
    detail,
    value,
  });
}

/** A long execution has ever new values, and they are never freed. */
function textOf(text: string): number {
  return numberOfText(hasRoomForText(text) ? text : "...");
}

function tell(verb: string, object: number, value: string): void {
  note("tells", object, textOf(verb), textOf(value));
}

function noteStop(g: number): void {
  const status = words[g + G.status];
  const object = words[g + G.blockedOn];
  if (status === WAITING)
    tell(
      `blocks in ${WAIT_REASONS[words[g + G.waitReason]]}${isPointer(object) ? " on" : ""}`,
      isPointer(object) ? object : 0,
      "",
    );
  else if (status === DEAD && idOf(g) === shadow[currentActor() + Actor.id])
    tell(idOf(g) === MAIN_ID ? "returns from main" : "ends", 0, "");
}

export function noteCounter(address: number): void {
  if (loading.done && counterNamed(active.policy, address) !== undefined) note("counter", address, 0, words[address]);
}

export const journal: Journal = {
  get listens() {
    return plan.tells;
  },
  flow: addFlow,
  tell,
  quietly: (look) => probe.quietly(look),
  access: (verb, name, value) => note("accesses", 0, textOf(`${verb} ${name}`), textOf(value)),
  named: (object, name) => note("named", object, numberOfText(name), 0),
  used: (channel) => note("uses", channel, 0, 0),
  lock(event, lock, hold) {
    note(event, lock, shadow[pointAt(lock) + Point.serial], HOLDS.indexOf(hold));
    if (hold === "permit") this.progress();
  },
  closed(channel) {
    note("closes", channel, 0, 0);
    this.progress();
  },
  progress() {
    board[Run.progressAt] = board[Run.steps];
  },
  switching(next) {
    const last = thread.current;
    probe.shadow[last] = board[Run.steps];
    probe.shadow[next] = board[Run.steps];
    if (idOf(last) === MAIN_ID) board[Run.mainStoppedAt] = board[Run.steps];
    if (idOf(next) === MAIN_ID) board[Run.mainStoppedAt] = 0;
    if (!plan.tells) return;
    if (idOf(last) > 0) noteStop(last);
    note("runs", 0, 0, 0, next);
  },
};
