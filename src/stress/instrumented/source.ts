// A campaign reads each file once.

import * as real from "../../runtime/common/source.ts";
import { MENTIONS, Run } from "../board.ts";
import { probe, virtual } from "./current.ts";

export * from "../../runtime/common/source.ts";

function read(file: string): [source: string, mentions: number] {
  const source = real.readSource(file);
  const exit = /\b(exit|kill)\s*\(/.test(source) ? MENTIONS.exit : 0;
  return [source, exit | (/\b(now|Date|hrtime|random|uptime)\s*[.(]/.test(source) ? MENTIONS.clock : 0)];
}

export function readSource(file: string): string {
  const [source, mentions] = virtual?.once(`read ${file}`, () => read(file)) ?? read(file);
  Atomics.or(probe.board.words, Run.mentions, mentions);
  return source;
}

export function resolveProgramFile(specifier: string, parent: string): string | undefined {
  const resolve = (): string | undefined => real.resolveProgramFile(specifier, parent);
  return virtual?.once(`resolve ${parent} ${specifier}`, resolve) ?? resolve();
}
