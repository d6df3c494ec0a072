export { type Counter, definePolicy, type SchedView, type YieldPolicy } from "./sched/policy-types.ts";
