import { now, Slice } from "gort";

/** Replaces the messages of a ring, 1 KiB each, five times over. */
export async function run(pushes: number): Promise<{ answer: number; worstMs: number }> {
  const ring = new Slice<Slice<number>>(Math.ceil(pushes / 5));
  let worstMs = 0;
  for (let i = 0; i < pushes; i++) {
    const began = now();
    const message = Slice.bytes(1024);
    message.set(0, i & 255);
    ring.set(i % ring.length, message);
    worstMs = Math.max(worstMs, now() - began);
  }
  let answer = 0;
  for (const message of ring) answer += message.get(0);
  return { answer, worstMs };
}
