// Only the host's thread gets signals. It listens for one just while the program does, and a change is
// complete before `on` or `off` returns. So a signal that the program then sends itself does what it does in Node.

import { constants } from "node:os";
import { self } from "../../../mem/memory.ts";
import { builtin } from "../../../values/code.ts";
import { task, tellHost, tellHostAndWait } from "../task.ts";
import { emitToOwn, listenersIn, type Scope } from "./listeners.ts";

const { setImmediate } = globalThis;

/** Called before a listener is added, and after one is removed. */
export function noteSignalListener(name: string, scope: Scope, listening: boolean): void {
  if (task.argv === undefined || !Object.hasOwn(constants.signals, name) || listenersIn(scope, name).length > 0) return;
  tellHostAndWait({ kind: "listen", name, proc: self, isEverywhere: scope === "everywhere", listening });
}

function deliver(name: NodeJS.Signals, isOwnOnly: boolean): void {
  const number = constants.signals[name];
  const wasHeard = (isOwnOnly ? listenersIn("own", name).length : process.listenerCount(name)) > 0;
  try {
    if (isOwnOnly && listenersIn("everywhere", name).length > 0) emitToOwn(name, name, number);
    else if (wasHeard) Reflect.apply(process.emit, process, [name, name, number]);
  } finally {
    tellHost({ kind: "delivered", wasHeard });
  }
}

/** It waits for the event loop as a goroutine, so that no family's turn holds it back. */
export const emitSignal = builtin(function emitSignal(name: NodeJS.Signals, isOwnOnly: boolean): Promise<void> {
  return new Promise((resolve) =>
    setImmediate(() => {
      resolve();
      deliver(name, isOwnOnly);
    }),
  );
});
