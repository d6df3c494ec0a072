// The published types of `gort`. index.ts can only have constants that stand for the classes, and with
// `declaration: true` TypeScript names a class only if the package exports that class itself.

export type { Benchmark } from "./lab/benchmark.ts";
export * from "./runtime/proc/api.ts";
