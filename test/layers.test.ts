import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { root } from "./support/gort.ts";
import { typeCheck } from "./support/type-check.ts";

/** From the bottom up. */
const LAYERS = [
  "mem",
  "heap",
  "values",
  "sched",
  "sync",
  "gc",
  "diag",
  "race",
  "compiler",
  "runtime",
  "stress",
  "lab",
  "cli",
];

const asPath = (file: string) => relative(root, file).replaceAll(sep, "/");
const layerOf = (file: string) => LAYERS.indexOf(file.split("/")[1]);
const files = ["src", "workers"].flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => asPath(join(root, folder, name))),
);
const sourceOf = (file: string) => readFileSync(join(root, file), "utf8");
const imports = files.flatMap((from) =>
  [...sourceOf(from).matchAll(/(?:^(?:import|export) (type )?[^;]*?from |^import |import\()"(\.[^"]+)"/gm)].map(
    ([, type, path]) => ({ from, to: asPath(join(root, dirname(from), path)), isType: type !== undefined }),
  ),
);

/** The files whose code these entry points load. */
function loadedBy(...entries: string[]) {
  expect(files).toEqual(expect.arrayContaining(entries));
  const loaded = new Set(entries);
  for (const file of loaded) for (const { from, to, isType } of imports) if (from === file && !isType) loaded.add(to);
  return [...loaded];
}

test("imports point down the layers, and the compiler stands alone", () => {
  const inLayers = imports.filter(({ from }) => layerOf(from) >= 0);
  expect(inLayers.length).toBeGreaterThan(2000);
  expect(inLayers.filter(({ from, to }) => layerOf(to) < 0 || layerOf(to) > layerOf(from))).toEqual([]);
  expect(inLayers.filter(({ from, to }) => from.startsWith("src/compiler/") && layerOf(to) !== layerOf(from))).toEqual(
    [],
  );
});

test("the folder of a file in runtime/ says which thread it runs on", () => {
  const sideOf = (file: string) => /^src\/runtime\/([^/]+)/.exec(file)?.[1];
  const sidesOf = (some: string[]) => [...new Set(some.flatMap((file) => sideOf(file) ?? []))].sort();
  expect(sidesOf(files)).toEqual(["common", "host", "proc"]);
  expect(sidesOf(loadedBy("src/cli/main.ts", "src/index.ts", "src/host.ts", "src/test.ts"))).toEqual([
    "common",
    "host",
  ]);
  expect(sidesOf(loadedBy("workers/proc.ts", "workers/stressed-proc.ts"))).toEqual(["common", "proc"]);
  expect(sidesOf(loadedBy("workers/thread.ts", "workers/sysmon.ts", "workers/diagnostics.ts"))).toEqual(["common"]);
  const crossing = ({ from, to }) => sideOf(from) && ![undefined, "common", sideOf(from)].includes(sideOf(to));
  expect(imports.filter(crossing)).toEqual([]);
});

test("only the race detector has a table of up-calls of its own", () => {
  expect(files.filter((file) => /^export const \w+ = \{\} as /m.test(sourceOf(file)))).toEqual(["src/mem/race.ts"]);
});

test("the type checker refuses an entry point that leaves an up-call unfilled", async () => {
  const declared = files.flatMap((file) =>
    [...sourceOf(file).matchAll(/interface Upcalls \{([^}]*)\}/g)].flatMap(([, members]) =>
      members.match(/(?<=^ +)\w+/gm),
    ),
  );
  expect(declared).toEqual(expect.arrayContaining(["reportFatal", "collector", "encoders", "supervisor", "importing"]));
  const { stdout } = await typeCheck({
    "entry.mts": `import { fillUpcalls } from ${JSON.stringify(join(root, "src/mem/upcalls.ts"))};
      import { procUpcalls } from ${JSON.stringify(join(root, "workers/proc-upcalls.ts"))};
      fillUpcalls(procUpcalls);
      ${declared.map((name) => `{ const { ${name}: _, ...rest } = procUpcalls; fillUpcalls(rest); }`).join("\n")}`,
  });
  const errors = stdout.match(/^\S.*error .*(\n .*)*/gm) ?? [];
  expect(errors.map((error) => /Property '(\w+)' is missing/.exec(error)?.[1] ?? error)).toEqual(declared);
});
