export type { HostDiagnostics } from "./runtime/common/diagnostics-types.ts";
export { start } from "./runtime/host/embedded.ts";
export type { Options } from "./runtime/host/options.ts";
export type { CallOptions, MapOptions, Runtime } from "./runtime/host/runtime-types.ts";
