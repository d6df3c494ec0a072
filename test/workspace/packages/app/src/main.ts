import { fanOut } from "fan-out";
import { AtomicInt } from "gort";
import { wordsOf } from "text";
import { counts } from "#tally";
import { tally } from "@/tally.js";

export async function count() {
  await fanOut(["to be or", "not to be"], async (line) => {
    for (const word of wordsOf(line)) await tally(word);
  });
  return counts.get("be");
}

export async function main() {
  // This ends only if the library's two goroutines are on two threads.
  const inside = new AtomicInt();
  await fanOut([0, 1], () => {
    for (inside.add(1); inside.load() < 2; );
  });
  console.log(await count());
}
