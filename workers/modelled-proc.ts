// A P of the model's build.

import "../src/stress/modelled/inspector.ts";
import "./proc.ts";
