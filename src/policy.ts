export { type Counter, type Counters, definePolicy, type SchedView, type YieldPolicy } from "./sched/policy-types.ts";
