import type { Namespace } from "../../runtime/program/namespace.ts";
import * as real from "../../runtime/program/native-import.ts";
import { virtual } from "./current.ts";

export function importNative(url: string, attributes?: ImportAttributes): Promise<Namespace> {
  const load = (): Promise<Namespace> => real.importNative(url, attributes);
  return virtual?.outside(`import ${url}`, load) ?? load();
}
