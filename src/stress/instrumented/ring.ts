import type { P } from "../../sched/layout.ts";
import * as real from "../../sched/queues/ring.ts";
import { checkedEmptiness } from "../checks/emptiness.ts";

export * from "../../sched/queues/ring.ts";

export function isRunqEmpty(p: P): boolean {
  return checkedEmptiness(p, real.isRunqEmpty);
}
