// Senders and receivers meet through selects over the same channels. Every value arrives once, and
// those of one sender on one channel arrive in order.

import { AtomicInt, after, Chan, Slice, select, trySelect } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const SENDERS = 2;
const EACH = 4;
const DAY_MS = 86_400_000;

async function send(sender: number, a: Chan<number>, b: Chan<number>): Promise<void> {
  for (let value = sender * EACH; value < (sender + 1) * EACH; value++) {
    if (below(3) === 0) await (below(2) === 0 ? a : b).send(value);
    else if (below(4) > 0 || trySelect({ a: a.sending(value) }) === undefined)
      await select({ a: a.sending(value), b: b.sending(value) });
  }
}

async function receive(
  a: Chan<number>,
  b: Chan<number>,
  done: Chan<never>,
  arrivals: Slice<number>,
  left: AtomicInt,
): Promise<void> {
  const last = Slice.i32(2 * SENDERS);
  for (;;) {
    const again = below(4) === 0 ? a : null;
    const chosen =
      below(3) === 0 ? await select({ a, b, done, late: after(DAY_MS) }) : await select({ a, b, again, done });
    check(chosen.case !== "late", "a select has slept through a case that was ready");
    if (!chosen.ok) return;
    const value = chosen.value as number;
    const stream = 2 * Math.floor(value / EACH) + (chosen.case === "b" ? 1 : 0);
    check(value >= last.get(stream), "a value has overtaken an earlier one");
    last.set(stream, value);
    arrivals.set(value, arrivals.get(value) + 1);
    if (left.add(-1) === 0) done.close();
  }
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const a = new Chan<number>();
    const b = new Chan<number>(below(3));
    const done = new Chan<never>();
    const arrivals = Slice.i32(SENDERS * EACH);
    const left = new AtomicInt(SENDERS * EACH);
    await inParallel(SENDERS + 1 + below(2), async (i) => {
      if (i < SENDERS) await send(i, a, b);
      else await receive(a, b, done, arrivals, left);
    });
    for (const count of arrivals) check(count === 1, "a value has not arrived exactly once");
  });
}
