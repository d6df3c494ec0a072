export type { HostDiagnostics } from "./runtime/host/diagnostics-types.ts";
export { type Runtime, start } from "./runtime/host/embedded.ts";
export type { Options } from "./runtime/host/options.ts";
