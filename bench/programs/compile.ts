import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

/** Ten lines, with a loop, a closure and suspensions, for a function that returns 10. */
function tenLines(name: string): string {
  return `async function ${name}(): Promise<number> {
  const results = new Chan<number>();
  let total = 0;
  for (let i = 0; i < 5; i++) {
    go(async () => await results.send(i));
    total += (await results.recv()) ?? 0;
  }
  return total;
}
parts.push(${name});
`;
}

function generate(lines: number): string {
  const functions = Array.from({ length: Math.ceil(lines / 10) }, (_, i) => tenLines(`part${i}`));
  return `import { Chan, go } from "gort";
export const parts: (() => Promise<number>)[] = [];
${functions.join("")}`;
}

/** Compiles and loads one module with an empty cache, and calls each of its functions. */
export async function run(lines: number): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), "gort-compile-"));
  try {
    const file = join(folder, "generated.ts");
    writeFileSync(file, generate(lines));
    process.env.GORT_CACHE = join(folder, "cache");
    const { parts } = await import(`./${relative(fileURLToPath(new URL(".", import.meta.url)), file)}`);
    let total = 0;
    for (const part of parts) total += await part();
    return total;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
