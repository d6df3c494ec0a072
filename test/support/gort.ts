import { spawn } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { compileAhead } from "./warm-compiler.ts";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const cli = join(root, "dist/cli.js");

/** Every test that starts threads ends within this time. */
const TIME_LIMIT_MS = 50_000;
/** Collects all the time, checks every cycle's marks, and overwrites whatever it frees. */
export const GC_STRESS = "gcstress=16384,gccheckmark=1,clobberfree=1";

/** Writes files into a new folder, and returns the path of the first. */
export function writeFiles(files: Record<string, string | Uint8Array>) {
  const folder = mkdtempSync(join(process.env.GORT_TEST_SCRATCH ?? tmpdir(), "case-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return join(folder, Object.keys(files)[0]);
}

function compileFilesOf(args: string[], cwd: string) {
  const races = args[1] === "stress" || args.includes("--race");
  const debugs = args.some((arg) => /^--inspect/.test(arg));
  for (const arg of args.slice(2)) if (/\.m?[jt]s$/.test(arg)) compileAhead(resolve(cwd, arg), { races, debugs });
}

export function startProcess(args: string[], { env = {}, command = process.execPath, cwd = root } = {}) {
  if (args[0] === cli && !("GORT_CACHE" in env)) compileFilesOf(args, cwd);
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    timeout: TIME_LIMIT_MS,
    killSignal: "SIGKILL",
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const)
    child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  const done = new Promise<typeof output & { code: number | null; signal: string | null }>((resolve) => {
    child.on("close", (code, signal) => resolve({ ...output, code, signal }));
  });
  const printed = (text: string | Pick<RegExp, "test">, stream: keyof typeof output = "stdout") =>
    new Promise<string>((resolve, reject) => {
      const check = () =>
        (typeof text === "string" ? output[stream].includes(text) : text.test(output[stream])) &&
        resolve(output[stream]);
      child[stream].on("data", check);
      check();
      done.then((result) => reject(new Error(`ended before printing ${text}: ${JSON.stringify(result)}`)));
    });
  return { child, done, printed };
}

export function gort(args: string[], env = {}) {
  return startProcess([cli, ...args], { env }).done;
}

export interface RunOptions {
  procs?: number;
  debug?: string;
  flags?: string[];
  args?: string[];
  env?: Record<string, string>;
}

export function runFile(file: string, { procs = 2, debug = "", flags = [], args = [], env = {} }: RunOptions = {}) {
  return gort(["run", "--procs", String(procs), ...flags, file, ...args], { GODEBUG: debug, ...env });
}

export function runSource(source: string | Record<string, string | Uint8Array>, options?: RunOptions) {
  return runFile(writeFiles(typeof source === "string" ? { "app.ts": source } : source), options);
}

/** A copy of the built package, with one edit to the Ps' bundle or without some dependency. Returns its command. */
export function alteredCopy({ edit = undefined, without = "", bundle: name = "proc" }) {
  const copy = dirname(writeFiles({ "package.json": '{ "type": "module" }', "node_modules/.keep": "" }));
  cpSync(join(root, "dist"), join(copy, "dist"), { recursive: true });
  for (const entry of readdirSync(join(root, "node_modules"))) {
    if (entry !== without) symlinkSync(join(root, "node_modules", entry), join(copy, "node_modules", entry));
  }
  const bundle = join(copy, `dist/workers/${name}.js`);
  const code = readFileSync(bundle, "utf8");
  if (edit?.(code) === code) throw new Error("the edit has found nothing to change");
  if (edit !== undefined) writeFileSync(bundle, edit(code));
  return join(copy, "dist/cli.js");
}

/** What a run that succeeds and prints `stdout` looks like. */
export function prints(stdout: string) {
  return { stdout, stderr: "", code: 0, signal: null };
}
