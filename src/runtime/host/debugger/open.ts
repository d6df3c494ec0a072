import type { Settings } from "../options.ts";
import type { Debugger } from "./debugger.ts";

/** Gives the settings their debugger, if they ask for one. Its code is loaded only then. */
export async function withDebugger(settings: Settings): Promise<Settings & { debugger?: Debugger }> {
  if (settings.inspect === undefined) return settings;
  const opened = new (await import("./debugger.ts")).Debugger(settings.entry);
  await opened.listen(settings.inspect);
  return { ...settings, debugger: opened };
}
