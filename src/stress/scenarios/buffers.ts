// SharedArrayBuffers and AbortSignals go to other threads, while cycles drop those that nobody has.

import { Chan, share, spawn } from "gort";
import { gc } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

async function buffers(): Promise<void> {
  const views = new Chan<Int32Array>(1);
  await inParallel(4, async (id) => {
    for (let i = 0; i < 3; i++) {
      if (id % 2 === 0) await views.send(share(Int32Array.of(0, i, -i)).subarray(1));
      else {
        const view = (await views.recv()) as Int32Array;
        check(view.length === 2 && view[0] + view[1] === 0, "a view has another's contents");
      }
      if (below(12) === 0) await gc();
    }
  });
}

/** An abort that is missed leaves this asleep for good. */
async function untilAborted(signal: AbortSignal): Promise<unknown> {
  const aborted = new Chan<never>();
  if (!signal.aborted) signal.addEventListener("abort", () => aborted.close());
  else aborted.close();
  await aborted.recv();
  return signal.reason;
}

async function signals(): Promise<void> {
  const controller = new AbortController();
  const tasks = [0, 1, 2].map(() => spawn(untilAborted, controller.signal));
  for (let i = below(40); i > 0; i--) share([i]).push(i);
  controller.abort("enough");
  for (const task of tasks) check((await task.join()) === "enough", "a signal has another reason");
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, below(2) === 0 ? buffers : signals);
}
