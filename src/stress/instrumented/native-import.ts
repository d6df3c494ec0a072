import type { Namespace } from "../../runtime/proc/modules/namespace.ts";
import * as real from "../../runtime/proc/modules/native-import.ts";
import { virtual } from "./current.ts";

export function importNative(url: string, attributes?: ImportAttributes): Promise<Namespace> {
  const load = (): Promise<Namespace> => real.importNative(url, attributes);
  return virtual?.outside(`import ${url}`, load) ?? load();
}
