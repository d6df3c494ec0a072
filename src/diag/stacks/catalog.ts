// The places in a program's source, for threads that run it and for those that only report on it.

import { sites } from "../../values/suspension.ts";
import { addScript, type CompiledScript } from "./source-maps.ts";

export interface Frame {
  name: string;
  file: string;
  line: number;
}

export interface ModuleEntry extends CompiledScript {
  firstCode: number;
  firstSite: number;
  codes: { title: string; line: number; frameNames?: string[]; declarations?: [string, number][] }[];
  sites: { code: number; index: number; functionName: string; line: number; pauses?: boolean; names: string[] }[];
}

/** By the number of a function: where it begins. */
const beginnings: Frame[] = [];
/** By place: the lines that declare the variables there. */
const declared = new Map<number, [name: string, line: number][] | undefined>();

export function addToCatalog(entry: ModuleEntry): void {
  const { file, firstCode, firstSite, codes, sites: ownSites } = entry;
  addScript(entry);
  for (const [i, { title, line }] of codes.entries()) beginnings[firstCode + i] = { name: title, file, line };
  for (const [i, { declarations }] of codes.entries()) declared.set(-firstCode - i, declarations);
  for (const [i, { code }] of ownSites.entries()) declared.set(firstSite + i, codes[code]?.declarations);
  for (const [i, { code, index, functionName, line, pauses = false, names }] of ownSites.entries())
    sites[firstSite + i] = {
      body: undefined,
      index,
      functionName,
      file,
      line,
      pauses,
      names: codes[code]?.frameNames ?? names,
    };
}

/** A place is the number of a site, or the negated number of a function. The runtime's own have no frame. */
export function frameAt(place: number): Frame | undefined {
  if (place < 0) return beginnings[-place];
  const site = sites[place];
  return site?.file ? { name: site.functionName, file: site.file, line: site.line } : undefined;
}

export function declarationOf(place: number, variable: string): number | undefined {
  return declared.get(place)?.find(([name]) => name === variable)?.[1];
}

export function framesAt(places: number[]): Frame[] {
  return places.flatMap((place) => frameAt(place) ?? []);
}

/** The compiler renames the private members of a Shared class, and moves its initializers into one. */
export function readableName(name: string): string {
  return name.replace(/\$private\$\d+\$fields$/, "<fields>").replace(/\$private\$\d+\$/, "#");
}
