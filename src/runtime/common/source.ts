// Finding and reading a program's files.

import { readFileSync, realpathSync, statSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { CompileError } from "../../compiler/output.ts";

const MAX_SOURCE_BYTES = 16 * 1024 * 1024;

/** The files that a path may mean: `./x.js` may name `x.ts`, and the extension may be left out. */
export function candidatesFor(path: string): string[] {
  return [
    path.replace(/\.(m?)js$/, ".$1ts"),
    path,
    ...[".ts", ".js", "/index.ts", "/index.js"].map((suffix) => path + suffix),
    ...[".$1ts", ".$1TS"].map((extension) => path.replace(/\.(m?)js$/i, extension)),
    ...[".TS", ".JS"].map((suffix) => path + suffix),
  ];
}

export function resolveProgramFile(specifier: string, parent: string): string | undefined {
  const found = candidatesFor(fileURLToPath(new URL(specifier, parent))).find(isFile);
  return found === undefined ? undefined : pathToFileURL(realpathSync(found)).href;
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return false;
    throw new CompileError(`${path}: ${(error as Error).message}`);
  }
}

export function readSource(file: string): string {
  if (statSync(file).size > MAX_SOURCE_BYTES)
    throw new CompileError(`${file}: a module may have at most 16 MiB of source`);
  let data: Buffer;
  try {
    data = readFileSync(file);
  } catch (error) {
    throw new CompileError(`${file}: ${(error as Error).message}`);
  }
  return decodeSource(file, data);
}

function decodeSource(file: string, data: Buffer): string {
  const refuse = (problem: string): never => {
    throw new CompileError(`${file}: ${problem}: save it as UTF-8`);
  };
  const start = data.subarray(0, 4).toString("hex");
  if (start === "fffe0000" || start === "0000feff") refuse("the file is UTF-32");
  const encoding = start.startsWith("fffe") ? "utf-16le" : start.startsWith("feff") ? "utf-16be" : "utf-8";
  if (encoding === "utf-8" && data.subarray(0, 2).includes(0))
    refuse("the file looks like UTF-16 without a byte-order mark");
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(data);
  } catch {
    const line = new TextDecoder(encoding).decode(data).split("\ufffd")[0].split("\n").length;
    return refuse(`line ${line} is not valid ${encoding.toUpperCase()}`);
  }
}
