export {
  type Counter,
  type Counters,
  definePolicy,
  type SchedView,
  type YieldPolicy,
} from "./sched/background/policy-types.ts";
