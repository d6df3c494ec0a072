// The one way in which a module calls another that it may not import.
//
// The caller adds what it needs to `Upcalls`, with `declare module`, and calls it through `upcalls`. A P's entry point gives
// `fillUpcalls` the whole table, so the type checker refuses one that leaves a member out.

export interface Upcalls {
  reportFatal(message: string, detail: string): never;
}

/** sysmon and the diagnostics thread run no goroutine, and make only this call. The error ends the thread, and so the runtime. */
const withoutP: Pick<Upcalls, "reportFatal"> = {
  reportFatal(message, detail) {
    throw new Error(`fatal error: ${message}\n${detail}`);
  },
};

export const upcalls: Readonly<Upcalls> = Object.create(withoutP);

/** V8 folds what it finds on a prototype, however many members that has. */
export function fillUpcalls(all: Upcalls): void {
  Object.setPrototypeOf(upcalls, all);
}
