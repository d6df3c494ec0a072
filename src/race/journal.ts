// `gort stress` keeps a journal of each execution, in which it looks for more than races. This is what it is told.

import type { Hold } from "../mem/race.ts";

export interface Journal {
  /** What the clock with the serial `from` knows has gone to another, and not through a lock. */
  flow(from: number, to: number): void;
  lock(event: "wants" | "takes" | "leaves", lock: number, hold: Hold): void;
  named(object: number, name: string): void;
  /** The program is about to send on it, or to close it. */
  used(channel: number): void;
  closed(channel: number): void;
  /** The running goroutine has changed something that others can see. */
  progress(): void;
  switching(next: number): void;
  /** Whether it wants to be told all that the program does. */
  readonly listens: boolean;
  tell(verb: string, object: number, value: string): void;
  quietly<T>(look: () => T): T;
  access(verb: string, name: string, value: string): void;
}

export const listener = { journal: undefined as Journal | undefined };
