import type { P } from "../../sched/layout.ts";
import * as real from "../../sched/ring.ts";
import { checkedEmptiness } from "../checks/emptiness.ts";

export * from "../../sched/ring.ts";

export function isRunqEmpty(p: P): boolean {
  return checkedEmptiness(p, real.isRunqEmpty);
}
