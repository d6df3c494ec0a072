import { Shared } from "gort";
import { gc } from "gort/debug";

class Link extends Shared {
  constructor(readonly next: Link | null) {
    super();
  }
}

/** Builds a list that stays alive, collects once more with all of it, and counts what survived. */
export async function run(objects: number): Promise<number> {
  let head: Link | null = null;
  for (let i = 0; i < objects; i++) head = new Link(head);
  await gc();
  let survivors = 0;
  for (let link = head; link !== null; link = link.next) survivors++;
  return survivors;
}
