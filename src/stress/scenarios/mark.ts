// Goroutines move pointers between objects, a channel and their own variables while cycles begin and
// end. The collector overwrites what it frees, so a node that was lost no longer has its seal.

import { AtomicInt, Chan, Shared, Slice, trySelect } from "gort";
import { gc } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

const SEAL = 0.5;
const SLOTS = 4;
const LOG_SLOTS = 64;
const MAX_MOVES = 40;

class Node extends Shared {
  seal = SEAL;
  constructor(public next: Node | null) {
    super();
  }
}

function chain(length: number): Node | null {
  return length === 0 ? null : new Node(chain(length - 1));
}

function verify(first: Node | null): void {
  for (let node = first, left = 4; node !== null && left > 0; node = node.next, left--)
    check(node.seal === SEAL, "a live object has been freed");
}

/** One goroutine adds an empty node to the log, and another may fill it. Nothing there is ever overwritten. */
function append(log: Slice<Node | undefined>, last: AtomicInt): void {
  const node = log.get(last.load() % LOG_SLOTS);
  if (node?.next === null) node.next = new Node(null);
  log.set(last.add(1) % LOG_SLOTS, new Node(null));
}

/** It is synchronous, so its P cannot scan its roots in the middle. */
function move(slots: Slice<Node>, post: Chan<Node | null>, hand: (Node | null)[]): void {
  const fresh = chain(below(3));
  const node = slots.get(below(SLOTS));
  const kind = below(6);
  if (kind === 0) slots.set(below(SLOTS), new Node(node.next));
  else if (kind === 1) slots.get(below(SLOTS)).next = fresh;
  else if (kind === 2) [hand[0], node.next] = [node.next, hand[0]];
  else if (kind === 3) [hand[0], node.next] = [node.next, null];
  else if (kind === 4) trySelect({ sent: post.sending(fresh) });
  else hand[0] = trySelect({ post })?.value ?? hand[0];
  verify(hand[0]);
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const slots = new Slice<Node>(SLOTS);
    for (let i = 0; i < SLOTS; i++) slots.set(i, chain(4) as Node);
    const post = new Chan<Node | null>(1);
    const log = new Slice<Node | undefined>(LOG_SLOTS);
    const last = new AtomicInt();
    const appends = below(2) === 0;
    const cycles = new AtomicInt(1 + below(2));
    await inParallel(3, async (i) => {
      if (i === 0) {
        do await gc();
        while (cycles.add(-1) > 0);
        return;
      }
      const hand = [chain(2)];
      for (let moves = 0; moves < MAX_MOVES && cycles.load() > 0; moves++) {
        if (appends) append(log, last);
        else for (let burst = below(3); burst >= 0; burst--) move(slots, post, hand);
      }
      verify(hand[0]);
    });
    for (const node of [...slots, ...log]) verify(node ?? null);
  });
}
