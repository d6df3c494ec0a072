export { type RunOptions, run, StressError, type StressOptions, stress } from "./stress/from-tests.ts";
