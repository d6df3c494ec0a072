// The compiler and Babel as one script, which a thread loads only when the compile cache misses.
// Babel's own hundreds of files take longer to load than most programs take to compile.

import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, type Plugin } from "rolldown";

/** Babel needs these only for browser targets and configuration files, and the compiler has neither. */
const UNUSED = /^(browserslist|@babel\/preset-typescript(\/.*)?)$/;

const withoutUnused: Plugin = {
  name: "without unused",
  resolveId: (id) => (UNUSED.test(id) ? "\0unused" : null),
  load: (id) => (id === "\0unused" ? "module.exports = {};" : null),
};

function licenceOf(folder: string): string {
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((entry) => /^licen[sc]e/i.test(entry));
  if (file === undefined) throw new Error(`${name} is in the compiler's bundle, but has no licence file`);
  return `${name} ${version}\n\n${readFileSync(join(folder, file), "utf8").trim()}\n`;
}

/** Writes the script, with the licences of the packages in it, and returns its hash. */
export async function bundleCompiler(dir: string): Promise<string> {
  const { output } = await build({
    input: "src/compiler/compile.ts",
    platform: "node",
    plugins: [withoutUnused],
    checks: { pluginTimings: false },
    transform: { target: "node20" },
    output: { file: join(dir, "compiler.cjs"), format: "cjs", strict: true, comments: false },
  });
  const [{ code, moduleIds }] = output;
  const folders = moduleIds.flatMap((id) => /.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? []);
  writeFileSync(join(dir, "compiler-licences.txt"), [...new Set(folders)].sort().map(licenceOf).join("\n\n"));
  return createHash("sha256").update(code).digest("hex");
}
