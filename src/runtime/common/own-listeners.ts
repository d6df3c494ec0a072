// The explorer listens to the process beside the program. It is bundled apart from the runtime, so the mark is a global symbol.

const OWN = Symbol.for("gort.ownListener");

export function ownListener<F extends object>(listener: F): F {
  return Object.assign(listener, { [OWN]: true });
}

export function isProgramsListener(listener: object): boolean {
  return !(OWN in listener);
}
