// A lock-free stack. Its head is an aligned pair of words: the top node and a count of changes.
// A node's first word is its link, and nodes stay readable after they leave the stack.
//
// Without the count, a pop that has read the top node and its link could still succeed after that
// node was popped and pushed again over a different link (ABA). A thread that loses a swap backs off, since
// many that retry at once would mostly lose again.

import { casCounted, load, poke } from "./atomics.ts";
import { backOff } from "./back-off.ts";
import { type Address, item, NONE, type None } from "./struct.ts";

export function pushNode(head: Address, node: number): void {
  for (let attempt = 0; ; backOff(attempt++)) {
    const count = load(item(head, 1));
    const top = load(head);
    poke(node as Address, top);
    if (casCounted(head, top, count, node)) return;
  }
}

export function popNode<T extends number>(head: Address): T | None {
  for (let attempt = 0; ; backOff(attempt++)) {
    const count = load(item(head, 1));
    const top = load(head);
    if (top === NONE) return NONE;
    if (casCounted(head, top, count, load(top as Address))) return top as T;
  }
}

export function hasNodes(head: Address): boolean {
  return load(head) !== NONE;
}
