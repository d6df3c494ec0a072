// In the shadow, a node has a stamp while it is on a stack.

import * as real from "../../mem/lock-free-stack.ts";
import { type Address, NONE } from "../../mem/struct.ts";
import { Run } from "../board.ts";
import { nameOf } from "../checks/names.ts";
import { probe } from "./current.ts";

export * from "../../mem/lock-free-stack.ts";

/** Negative and even, like no word that a channel leaves in the shadow, and new for each execution. */
const stamp = (): number => -2 * (probe.board.words[Run.serial] + 1);

export function pushNode(head: Address, node: number): void {
  if (Atomics.exchange(probe.shadow, node, stamp()) === stamp())
    probe.fail(`a node is pushed on ${nameOf(head)} while it is on a stack`);
  real.pushNode(head, node);
}

export function popNode(head: Address): number {
  const node = real.popNode(head);
  if (node !== NONE && Atomics.exchange(probe.shadow, node, 0) !== stamp())
    probe.fail(`${nameOf(head)} has handed out a node that is in use`);
  return node;
}
