// What the runtime tells the race detector, which is in race/. Every call is behind `if (RACE)`, so a normal build has
// none of them. An object is given by its address, and a goroutine too.

/** The build sets this for `gort run --race` and `gort stress`. */
export const RACE: boolean = false;

/** Two changes do not race with each other, as two pushes do not. Either races with a read or a write. */
export type Access = "read" | "write" | "change";
export type Hold = "exclusive" | "shared" | "permit";

/** A captured variable. */
export interface Variable {
  readonly name: string;
  readonly local: unknown;
}

export interface Detector {
  /** These words are about to be handed out as new objects. */
  forget(start: number, end: number): void;

  starting(g: number): void;
  /** `g` is a call without `await`. */
  calling(g: number): void;
  /** The scheduler is about to run `g`, on an empty native stack. */
  running(g: number): void;
  switching(g: number): void;
  /** The running goroutine goes on after it has waited on a channel or lock. */
  resumed(g: number): void;
  ending(g: number): void;
  /** The running goroutine goes on as a new one with this id, which knows only what has been released to `origin`. */
  restarting(id: number, origin: number): void;
  finalizing(g: number): void;

  /** A word of `owner` has just been read or written. */
  access(owner: number, address: number, access: Access): void;
  /** Items of a Slice, whose length is read too. */
  items(store: number, itemBytes: number, from: number, to: number, access: Access): void;
  /** The word at `from` has a new place. */
  moved(from: number, to: number): void;
  variable(variable: Variable, access: Access): void;
  variableShared(variable: Variable, cell: number): void;

  /** What the running goroutine has done so far happens before whatever follows an `acquire` of that word. */
  release(address: number): void;
  acquire(address: number): void;
  /** The same for any value, on this thread. */
  releaseTo(value: unknown): void;
  acquireFrom(value: unknown): void;
  armed(timer: number): void;
  /** What the action of a timer does happens after it was armed, and is no goroutine's doing. */
  inTimer(timer: number, action: () => void): void;

  locking(lock: number, hold: Hold): void;
  locked(lock: number, hold: Hold): void;
  unlocking(lock: number, hold: Hold): void;
  /** A writer has the mutex of an RWMutex before the first of these, and until after the second. */
  excludedReaders(lock: number): void;
  admittingReaders(lock: number): void;
  /** The running goroutine is about to wake `g` from a gate. */
  waking(g: number): void;

  /** The running goroutine is about to wait on channels. */
  blocking(): void;
  /** Under the channel's lock. `partner` is the waiting goroutine that the operation has served, or zero. */
  sent(channel: number, partner: number): void;
  received(channel: number, partner: number): void;
  closed(channel: number, waiting: readonly number[]): void;

  /** For the story of an execution: "closes", "adds 1 to". */
  tell(verb: string, object?: number, value?: unknown): void;
  tellWord(verb: string, object: number, word: number): void;
  /** The same object, but nothing that its methods do is checked. */
  unchecked<T extends object>(object: T): T;
}

/** Apart from `upcalls`, because only the builds with `RACE` fill it. */
export const race = {} as Detector;
