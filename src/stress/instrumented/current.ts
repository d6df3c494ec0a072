// The stress build uses each other file in this folder in place of the runtime's module of the same
// name. See scripts/build.ts.

import { setup } from "../../mem/memory.ts";
import type { Probe } from "../thread/probe.ts";

export const { probe } = setup as unknown as { probe: Probe };
export const { virtual, plan } = probe;
