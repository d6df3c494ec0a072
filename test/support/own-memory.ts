// Import this first, to use the runtime's lower layers on the test's own thread.

import { MIB, reserveMemory } from "../../src/mem/layout.ts";
import { newNotebook } from "../../src/mem/records/notebook.ts";
import { DEFAULT_DEBUG, SETUP_KEY } from "../../src/mem/setup.ts";

globalThis[SETUP_KEY] = {
  memory: reserveMemory(32 * MIB),
  notebook: newNotebook(),
  self: 0,
  origin: process.hrtime(),
  debug: DEFAULT_DEBUG,
};
