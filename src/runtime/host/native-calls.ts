// Node aborts the process if it terminates a thread that is inside a native addon. So before the
// threads of a runtime are stopped, the host closes the way into one and waits for those inside.

import { control } from "../../mem/control.ts";

const PATIENCE_MS = 2000;

type Words = Int32Array<SharedArrayBuffer>;

const running = new Set<Words>();

/** How many threads are inside. A thread counts itself and then reads the flag, so one of the two sees the other. */
function close(words: Words): number {
  Atomics.store(words, control.stopping, 1);
  return Atomics.load(words, control.inAddon);
}

function closeAll(): void {
  for (const words of running) {
    for (let inside = close(words); inside > 0; inside = close(words))
      if (Atomics.wait(words, control.inAddon, inside, PATIENCE_MS) === "timed-out") break;
  }
}

/** Guards a runtime against the exit of the process. Await the result's call before stopping its threads. */
export function guardNativeCalls(words: Words): () => Promise<void> {
  if (running.size === 0) process.on("exit", closeAll);
  running.add(words);
  return async () => {
    for (let inside = close(words); inside > 0; inside = close(words))
      if ((await Atomics.waitAsync(words, control.inAddon, inside, PATIENCE_MS).value) === "timed-out") break;
    running.delete(words);
    if (running.size === 0) process.off("exit", closeAll);
  };
}
