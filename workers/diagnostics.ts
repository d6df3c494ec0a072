// The diagnostics thread, which the host starts when it is first needed.

import { services } from "../src/diag/service/services.ts";
import { answerCalls } from "../src/runtime/remote-calls.ts";
import { task } from "../src/runtime/task.ts";

task.port.on("message", (call) => answerCalls(task.port, services, call));
