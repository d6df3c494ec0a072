// A fatal error ends the runtime. Unlike an exception, a program cannot catch it.

export const fatalHandler = {
  /** The thread's entry point replaces this with a Go-style report. */
  report(message: string, detail: string): never {
    throw new Error(`fatal error: ${message}\n${detail}`);
  },
};

export function fatal(message: string, detail = ""): never {
  return fatalHandler.report(message, detail);
}
