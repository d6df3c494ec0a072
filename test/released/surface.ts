// Lists what users can depend on in a built checkout. `tsx test/released/surface.ts FOLDER` prints the record of a release.

import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { startProcess, writeFiles } from "../support/gort.ts";

/** The path of every field. */
export function fieldsOf(value, path = ""): string[] {
  if (Array.isArray(value)) return [path, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (Object(value) !== value) return [path];
  return [path, ...Object.entries(value).flatMap(([key, item]) => fieldsOf(item, `${path}.${key}`))];
}

const SPYING_POLICY = `
  const names = (object) => Object.getOwnPropertyNames(Object.getPrototypeOf(object)).filter((name) => name !== "constructor");
  export default { name: "spy", counters: ["n"], shouldYield(sched, { n }) {
    console.log([...names(sched).map((name) => "SchedView." + name), ...names(n).map((name) => "Counter." + name)].join());
    return false;
  } };`;

export function probesOf(root: string): Record<string, () => Promise<string[]>> {
  const cli = join(root, "dist/cli.js");
  const output = async (...args: string[]) => (await startProcess(args, { cwd: root }).done).stdout;
  const json = async (...args: string[]) => fieldsOf(JSON.parse(await output(...args)));
  const load = (path: string) => import(pathToFileURL(join(root, path)).href);
  const bench = ["--import", "tsx", "bench/main.ts"];

  /** The flags in a command's help that the command accepts. */
  async function flagsOf(...command: string[]) {
    const flags = [...(await output(...command, "--help")).matchAll(/^ {2}(--[\w-]+)( \S)?/gm)];
    const given = flags.flatMap(([, flag, value]) => (value ? [flag, flag === "--only" ? "ping-pong" : "1"] : [flag]));
    const isAccepted = (await output(...command, ...given, "--help")).startsWith("Usage");
    return isAccepted ? flags.map(([, flag, value]) => (value ? `${flag} VALUE` : flag)) : [];
  }

  return {
    async exports() {
      const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
      const lists = ["index", "debug", "policy", "host"].map(async (entry) => {
        const source = readFileSync(join(root, `src/${entry}.ts`), "utf8");
        const types = [...source.matchAll(/export type \{(.*?)\}|\btype (\w+)/gs)].flatMap(([, many, one]) =>
          (one ?? many).match(/\w+/g).map((name) => `${entry} type ${name}`),
        );
        return [...Object.keys(await load(`dist/${entry}.js`)).map((name) => `${entry} ${name}`), ...types];
      });
      return [...Object.keys(manifest.exports), ...Object.keys(manifest.bin), ...(await Promise.all(lists)).flat()];
    },
    async "names in a program, metrics, traces and heap dumps"() {
      const program = writeFiles({ "names.ts": readFileSync(new URL("names.ts", import.meta.url)) });
      const { names, figures } = JSON.parse(await output(cli, "run", "--procs", "1", program, dirname(program)));
      const written = (name: string) => JSON.parse(readFileSync(join(dirname(program), name), "utf8"));
      const { traceEvents, ...trace } = written("trace.json");
      // Which other kinds of event there are depends on the run.
      const events = traceEvents.filter(({ ph }) => ph === "X" || ph === "M").map(({ args, ...event }) => event);
      return [...names, ...fieldsOf({ ...figures, trace: { ...trace, events }, heapDump: written("heap.json") })];
    },
    async "the host"() {
      const { start } = await load("dist/host.js");
      const program = writeFiles({ "app.ts": "export function f() {}" });
      const refusal = await start(program, { unknown: 1 }).catch((error) => error.message);
      const runtime = await start(program, { procs: 1 });
      await runtime.close();
      const { Chan } = await load("dist/index.js");
      return [
        .../The options are (.*)\./
          .exec(refusal)[1]
          .split(", ")
          .map((name) => `option ${name}`),
        ...[runtime, Object.getPrototypeOf(runtime)]
          .flatMap(Object.getOwnPropertyNames)
          .map((name) => `runtime.${name}`),
        ...[new Chan(), Chan.prototype].flatMap(Object.getOwnPropertyNames).map((name) => `Chan.${name}`),
      ];
    },
    async "policies and settings"() {
      const [{ BUILT_IN_POLICIES }, { HOOKS }, { DEFAULT_DEBUG }, stress, lab] = await Promise.all(
        [
          "sched/background/policies",
          "sched/background/policy-types",
          "mem/setup",
          "stress/scenarios",
          "lab/yield/scenarios",
        ].map((name) => load(`src/${name}.ts`)),
      );
      const program = writeFiles({
        "app.ts": 'import { backgroundYield } from "gort"; export async function main() { await backgroundYield(); }',
        "spy.ts": SPYING_POLICY,
      });
      const seen = await output(
        cli,
        "run",
        "--procs",
        "1",
        "--yield-policy",
        join(dirname(program), "spy.ts"),
        program,
      );
      return [
        ...[...BUILT_IN_POLICIES.keys()].map((name) => `policy ${name}`),
        ...HOOKS.map((name) => `hook ${name}`),
        ...seen.trim().split(/[,\n]/),
        ...Object.keys(DEFAULT_DEBUG).map((name) => `GODEBUG ${name}`),
        ...Object.keys(stress.SCENARIOS).map((name) => `stress scenario ${name}`),
        ...lab.SCENARIOS.map((name) => `lab scenario ${name}`),
        ...(await output(cli, "run", "--help")).match(/\bGO[A-Z_]+/g),
      ];
    },
    async "pprof routes"() {
      const program = writeFiles({
        "app.ts": "export async function main() { for await (const _ of process.stdin); }",
      });
      const { child, printed, done } = startProcess([cli, "run", "--procs", "1", "--pprof", "0", program]);
      const [url] = /http:\S+/.exec(await printed(/pprof\/\n/, "stderr"));
      const index = await (await fetch(url)).text();
      child.stdin.end();
      await done;
      return [...index.matchAll(/href="(.*?)"/g)].map(([, route]) => route);
    },
    "flags of run": () => flagsOf(cli, "run"),
    "flags of stress": () => flagsOf(cli, "stress"),
    "flags of lab yield": () => flagsOf(cli, "lab", "yield"),
    "flags of lab gc": () => flagsOf(cli, "lab", "gc"),
    "flags of the benchmark": () => flagsOf(...bench),
    "JSON of stress": () => json(cli, "stress", "examples/lost-update.ts", "--seeds", "100", "--json"),
    "JSON of lab yield": () =>
      json(cli, ..."lab yield --procs 2 --duration 20 --repeat 1 --policy scan --scenario timers --json".split(" ")),
    "JSON of lab gc": () => json(cli, ..."lab gc --procs 1 --duration 10 --json".split(" ")),
    "JSON of the benchmark": () => json(...bench, ..."--only spawn-join --scale 0.001 --rounds 1 --json".split(" ")),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const record = {};
  for (const [name, probe] of Object.entries(probesOf(process.argv[2])))
    record[name] = [...new Set(await probe())].filter(Boolean).sort();
  console.log(JSON.stringify(record, null, 2));
}
