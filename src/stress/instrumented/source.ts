// A campaign reads each file once.

import * as real from "../../runtime/program/source.ts";
import { virtual } from "./current.ts";

export function readSource(file: string): string {
  return virtual?.once(`read ${file}`, () => real.readSource(file)) ?? real.readSource(file);
}

export function resolveProgramFile(specifier: string, parent: string): string | undefined {
  const resolve = (): string | undefined => real.resolveProgramFile(specifier, parent);
  return virtual?.once(`resolve ${parent} ${specifier}`, resolve) ?? resolve();
}
