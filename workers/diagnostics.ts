// The diagnostics thread, which the host starts when it is first needed.

import { services } from "../src/diag/service/services.ts";
import { setup } from "../src/mem/memory.ts";
import type { Task } from "../src/runtime/common/protocol.ts";
import { answerCalls } from "../src/runtime/common/remote-calls.ts";

const { port } = setup as Task;
port.on("message", (call) => answerCalls(port, services, call));
