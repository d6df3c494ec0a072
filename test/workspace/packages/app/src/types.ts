// Only type-checked. Each export needs a name for its type in a declaration file.

import * as gort from "gort";
import { readGCStats, readMemStats, readMetrics, startRegion } from "gort/debug";
import { start } from "gort/host";
import { definePolicy } from "gort/policy";
import { stress } from "gort/test";

const chan = new gort.Chan<number>();
export const values = () => [
  ...[
    chan,
    chan.sending(1),
    gort.after(1),
    gort.spawn(() => 1),
    gort.afterFunc(1, () => {}),
    gort.threadLocal(() => 1),
  ],
  ...[new gort.Mutex(), new gort.RWMutex(), new gort.Cond(new gort.Mutex()), new gort.Once(), new gort.Semaphore(1)],
  ...[new gort.Context(), new gort.ErrGroup(), new gort.WaitGroup(), new gort.Barrier(1), new gort.Pool(() => 1)],
  ...[new gort.AtomicInt(), new gort.AtomicInt53(), new gort.AtomicRef(1), new gort.Timer(1), new gort.Ticker(1)],
  ...[new gort.Slice(), new gort.SharedMap(), new gort.ClosedChanError("")],
];
export const jobs = new gort.Chan<string>();
export const context = new gort.Context();
export const chosen = gort.select({ chan });
export const others = {
  stats: readMemStats(),
  cycles: readGCStats(),
  metrics: readMetrics(),
  region: startRegion(""),
  result: stress(""),
};
export const runtime = start("");
export const policy = definePolicy({ name: "own", shouldYield: () => false });
export class Node extends gort.Shared {
  lock = new gort.Mutex();
}

export async function directions(from: gort.RecvChan<number>, to: gort.SendChan<number>) {
  const choice = await gort.select({ from, to: to.sending(1) });
  const value: number = choice.case === "from" && choice.ok ? choice.value : 0;
  // @ts-expect-error
  from.send(value);
  // @ts-expect-error
  to.recv();
  // @ts-expect-error
  await gort.select({ to });
  // @ts-expect-error
  const _wider: gort.SendChan<number | string> = to;
  // @ts-expect-error
  using _ = new gort.Mutex();
  await directions(chan, chan);
}

export async function host() {
  type Program = { f(context: gort.Context, n: number): string; g(text: string): Promise<number> };
  const runtime = await start<Program>("");
  const text: string = await runtime.call({ name: "f", context: true }, 1);
  const lengths: number[] = await runtime.parallelMap([text], "g");
  // @ts-expect-error
  await runtime.call({ name: "f" }, lengths[0]);
  return runtime.call({ name: "g", signal: AbortSignal.abort() }, text);
}
