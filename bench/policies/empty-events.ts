// What the hooks at the queues' events cost by themselves.

import { definePolicy } from "gort/policy";

export default definePolicy({
  name: "empty-events",
  onPut() {},
  onTake() {},
  onSteal() {},
  onIdle() {},
  shouldYield: () => false,
});
