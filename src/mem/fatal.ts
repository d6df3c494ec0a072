// A fatal error ends the runtime. Unlike an exception, a program cannot catch it.

import { upcalls } from "./upcalls.ts";

export function fatal(message: string, detail = ""): never {
  return upcalls.reportFatal(message, detail);
}
