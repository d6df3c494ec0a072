// The places in a program's source, for threads that run it and for those that only report on it.

import { sites } from "../../values/suspension.ts";
import { addSourceMap } from "./source-maps.ts";

export interface Frame {
  name: string;
  file: string;
  line: number;
}

export interface ModuleEntry {
  file: string;
  map: string;
  firstCode: number;
  firstSite: number;
  codes: { title: string; line: number; lastLine?: number; frameNames?: string[]; declarations?: [string, number][] }[];
  sites: { code: number; index: number; functionName: string; line: number; pauses?: boolean; names: string[] }[];
}

/** By the number of a function: where it begins. */
const beginnings: Frame[] = [];
/** By place: the lines that declare the variables there. */
const declared = new Map<number, [name: string, line: number][] | undefined>();
const firstCodes = new Map<string, number>();
const functionsByFile = new Map<string, ModuleEntry["codes"]>();

export function addToCatalog({ file, map, firstCode, firstSite, codes, sites: ownSites }: ModuleEntry): void {
  addSourceMap(file, map);
  firstCodes.set(file, firstCode);
  functionsByFile.set(file, codes);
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

/** The functions that a source line is in, from the outside in. The plain methods of classes are not among them. */
export function functionsAround(file: string, line: number): Frame[] {
  return (functionsByFile.get(file) ?? [])
    .filter((code) => code.line <= line && line <= (code.lastLine ?? 0))
    .sort((a, b) => a.line - b.line)
    .map((code) => ({ name: code.title, file, line: code.line }));
}

export function framesAt(places: number[]): Frame[] {
  return places.flatMap((place) => frameAt(place) ?? []);
}

/** The compiler renames the private members of a Shared class, and moves its initializers into one. */
export function readableName(name: string): string {
  return name.replace(/\$private\$\d+\$fields$/, "<fields>").replace(/\$private\$\d+\$/, "#");
}

/** The name in the source of a function that V8 knows by `compiledName`. */
export function sourceName(file: string, compiledName: string): string {
  const [, number] = /^\$+body(\d+)$/.exec(compiledName) ?? [];
  return (
    beginnings[(firstCodes.get(file) ?? 0) + Number(number)]?.name ?? (readableName(compiledName) || "<anonymous>")
  );
}
