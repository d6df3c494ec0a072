// The model's build uses each other file in this folder in place of the runtime's module of the same name, and for the
// rest of time and the outside world those of ../instrumented. See scripts/build.ts.

import { probe as anyProbe } from "../instrumented/current.ts";
import type { ModelProbe } from "../model/probe.ts";

export const probe = anyProbe as ModelProbe;
