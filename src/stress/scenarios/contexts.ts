// Contexts are cancelled from several sides, while children, signals and calls are being hung on them.

import { AtomicInt, afterFunc, Chan, Context, gosched, now, sleep } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

async function dawdle(): Promise<void> {
  if (below(2) === 0) await gosched();
}

/** A child that is lost from its parent's list, or a follower that is not told, sleeps for good. */
async function twoSources(): Promise<void> {
  const [parent, source] = [new Context(), new Context()];
  const [first, last] = below(2) === 0 ? [source, parent] : [parent, source];
  const sibling = new Context({ parent: last });
  await inParallel(4, async (id) => {
    await dawdle();
    if (id === 0) return first.cancel("first");
    const child = new Context({ parent, signal: source.signal });
    const aborted = new Chan<never>();
    if (child.signal.aborted) aborted.close();
    else child.signal.addEventListener("abort", () => aborted.close());
    await child.done.recv();
    check(child.signal.aborted && child.cause === "first", "a context is done before its signal or its cause");
    await aborted.recv();
  });
  last.cancel("last");
  check(sibling.cause === "last", "a child has been lost");
}

async function runOrStop(): Promise<void> {
  const [context, outcomes] = [new Context(), new AtomicInt()];
  const call = afterFunc(below(2) === 0 ? context : 0.01 * below(20), () => outcomes.add(1));
  await inParallel(3, async (id) => {
    await sleep(0.01 * below(20));
    if (id === 0) context.cancel();
    else if (call.stop()) outcomes.add(1);
  });
  while (outcomes.load() === 0) await sleep(0.1);
  await sleep(1);
  check(outcomes.load() === 1, "a call has both run and been stopped");
}

async function putOff(): Promise<void> {
  const times = new Chan<number>(2);
  const call = afterFunc(0.01 * (1 + below(10)), () => times.send(now()));
  await inParallel(2, async (id) => {
    if (id === 0) return;
    for (let i = below(60); i > 0; i--) now();
    const due = now() + 5;
    const earlier = call.reset(5) ? 0 : ((await times.recv()) as number);
    check(Math.max(earlier, (await times.recv()) as number) >= due, "a call has run for a time that was reset");
  });
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, [twoSources, runOrStop, putOff][below(3)]);
}
