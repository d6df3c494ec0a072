import { Mutex, share } from "gort";

export const lock = new Mutex();
export const counts = share(new Map<string, number>());

export async function tally(word: string) {
  using _ = await lock.hold();
  counts.set(word, (counts.get(word) ?? 0) + 1);
}
