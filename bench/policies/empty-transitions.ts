// What it costs to know that a queue has filled or emptied, without a counter.

import { definePolicy } from "gort/policy";

export default definePolicy({
  name: "empty-transitions",
  onRunqNonEmpty() {},
  onRunqEmpty() {},
  shouldYield: () => false,
});
