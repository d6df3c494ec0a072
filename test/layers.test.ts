import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { root } from "./support/gort.ts";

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

test("imports point down the layers, and the compiler stands alone", () => {
  const src = join(root, "src");
  const layerOf = (file: string) => relative(src, file).split(sep)[0];
  const imports = LAYERS.flatMap((layer) =>
    readdirSync(join(src, layer), { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => join(src, layer, name))
      .flatMap((file) =>
        [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, path]) => ({
          file,
          from: layer,
          to: layerOf(join(dirname(file), path)),
        })),
      ),
  );
  expect(imports.length).toBeGreaterThan(500);
  expect(
    imports.filter(({ from, to }) => LAYERS.indexOf(to) > LAYERS.indexOf(from) || (from === "compiler" && to !== from)),
  ).toEqual([]);
});
