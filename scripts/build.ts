// Builds dist/. Each thread's runtime is one bundle: V8 treats the constants of one module as
// constants, and a thread starts faster from one file.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type OutputOptions, type Plugin } from "rolldown";
import { asFunction } from "./as-function.ts";
import { asScript } from "./as-script.ts";
import { bundleCompiler } from "./bundle-compiler.ts";
import { harden } from "./harden.ts";
import { inline } from "./inline.ts";

function hashOfSources(): string {
  const inFolders = ["src", "workers", "scripts"].flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
  );
  const hash = createHash("sha256");
  for (const path of [...inFolders.sort(), "package.json", "package-lock.json"])
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(`\0${path}\0`).update(readFileSync(path));
  return hash.digest("hex");
}

const root = fileURLToPath(new URL("..", import.meta.url));
process.chdir(root);
const manifest = JSON.parse(readFileSync("package.json", "utf8"));

const STAMP = "dist/.sources";
const sources = hashOfSources();
if (process.argv.includes("--if-changed") && existsSync(STAMP) && readFileSync(STAMP, "utf8") === sources)
  process.exit();

rmSync("dist", { recursive: true, force: true });
const compilerHash = await bundleCompiler("dist/workers");

const define = { VERSION: JSON.stringify(manifest.version), COMPILER_VERSION: JSON.stringify(compilerHash) };
const isPackage = (id: string): boolean =>
  !id.startsWith(".") && !id.startsWith("/") && !/^(src|workers)\/|^\w:/.test(id);

/**
 * V8 checks a top-level function or `var` at every use, in case it has been assigned, and treats a
 * `const` as a constant. So functions become constants at the top, and so do the bundler's classes.
 */
const constants: Plugin = {
  name: "constants",
  renderChunk(code) {
    const parts = { imports: [] as string[], functions: [] as string[], rest: [] as string[] };
    for (const node of this.parse(code).body) {
      const text = code.slice(node.start, node.end);
      if (node.type === "ImportDeclaration") parts.imports.push(text);
      else if (node.type === "FunctionDeclaration")
        parts.functions.push(`const ${node.id?.name} = ${text.replace(/^((?:async )?function\*?) [\w$]+/, "$1 ")};`);
      else parts.rest.push(text.replace(/^var ([\w$]+) = class\b/, "const $1 = class"));
    }
    return [...(/^#!.*/.exec(code) ?? []), ...parts.imports, ...parts.functions, ...parts.rest].join("\n");
  },
};

/** The runtime's modules get the file of the same name, from the first of these folders of src/stress that has it. */
function replacing(modules: string[], folders: string[]): Plugin {
  const lost = modules.find((module) => !existsSync(`src/${module}.ts`));
  if (lost !== undefined) throw new Error(`src/${lost}.ts is not there, so the stress build would not replace it`);
  return {
    name: "replacing",
    resolveId(id, importer) {
      if (importer === undefined || isPackage(id) || importer.startsWith(resolve("src/stress"))) return null;
      // Its replacement has told the probe of the access already.
      if (importer === resolve("src/mem/atomics.ts") && id === "./memory.ts") return null;
      const original = relative(resolve("src"), resolve(dirname(importer), id));
      if (!modules.includes(original.replaceAll(sep, "/").replace(/\.ts$/, ""))) return null;
      return folders.map((folder) => resolve("src/stress", folder, basename(id))).find(existsSync);
    },
  };
}

// biome-ignore format: a table
const VIRTUAL = [
  "mem/atomics", "mem/back-off", "mem/clock", "mem/kernel", "mem/lock", "mem/memory", "mem/observer", "mem/output",
  "mem/random", "mem/sizes", "heap/os-memory", "sched/running/safepoint", "runtime/common/source", "runtime/proc/task",
  "runtime/proc/modules/compile-cache", "runtime/proc/modules/native-import", "runtime/proc/modules/registry",
  "runtime/proc/process/stdio",
];
// biome-ignore format: a table
const CHECKED = [
  "mem/lock-free-stack", "mem/note", "heap/fixed", "sched/idling/idle", "sched/queues/ring", "sync/channels/channel",
  "gc/workers",
];
const WATCHED = ["diag/local-report", "runtime/proc/deadlock", "runtime/proc/main-call"];
/** No line moves. */
const racing: Plugin = {
  name: "racing",
  transform: (code, id) =>
    id === resolve("src/mem/race.ts") ? { code: code.replace(/(RACE\b.*= )false/, "$1true"), map: null } : null,
};
const stressed = replacing([...VIRTUAL, ...CHECKED, ...WATCHED], ["instrumented"]);
const modelled = replacing(VIRTUAL, ["modelled", "instrumented"]);

async function bundle(
  input: Record<string, string>,
  dir: string,
  plugins = [constants],
  output: OutputOptions = {},
): Promise<void> {
  await build({
    input,
    platform: "node",
    external: isPackage,
    plugins,
    checks: { pluginTimings: false },
    transform: { define, target: "node20" },
    output: { dir, chunkFileNames: "[name]-[hash].js", sourcemapExcludeSources: true, ...output },
  });
}

async function bundleForStress(name: string, plugins: Plugin[]): Promise<void> {
  await bundle({ [name]: `workers/${name}.ts` }, "dist/workers", plugins, { sourcemap: true });
  const file = `dist/workers/${name}.js`;
  writeFileSync(file, asFunction(readFileSync(file, "utf8")));
}

async function bundleForProcs(name: string, first: Plugin[] = []): Promise<void> {
  const plugins = [
    ...first,
    { name: "inline", renderChunk: inline },
    { name: "harden", renderChunk: harden },
    constants,
  ];
  await bundle({ [name]: `workers/${name}.ts` }, "dist/workers", plugins);
  const file = `dist/workers/${name}.js`;
  writeFileSync(file, asScript(readFileSync(file, "utf8")));
}

await Promise.all([
  bundle(
    {
      cli: "src/cli/main.ts",
      "lab-child": "src/lab/child-main.ts",
      index: "src/index.ts",
      debug: "src/debug.ts",
      policy: "src/policy.ts",
      host: "src/host.ts",
      test: "src/test.ts",
    },
    "dist",
  ),
  bundleForProcs("proc"),
  bundleForProcs("race-proc", [racing]),
  bundle({ sysmon: "workers/sysmon.ts" }, "dist/workers"),
  bundle({ diagnostics: "workers/diagnostics.ts" }, "dist/workers"),
  bundle({ thread: "workers/thread.ts" }, "dist/workers", [], { format: "cjs", entryFileNames: "[name].cjs" }),
  bundle({ "stress-thread": "workers/stress-thread.ts" }, "dist/workers"),
  bundleForStress("stressed-proc", [stressed, racing]),
  bundleForStress("stressed-sysmon", [stressed]),
  bundleForStress("modelled-proc", [modelled]),
  bundleForStress("modelled-sysmon", [modelled]),
]);
chmodSync("dist/cli.js", 0o755);
// The lab's loads and the stress scenarios are gort programs, which the runtime compiles like any other.
cpSync("src/lab/programs", "dist/programs", { recursive: true });
cpSync("src/stress/scenarios", "dist/scenarios", { recursive: true });
// The lab's pages carry the charting library inside them.
cpSync("node_modules/chart.js/dist/chart.umd.min.js", "dist/chart.umd.min.js");
if (!process.argv.includes("--no-types"))
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
writeFileSync(STAMP, sources);
