import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PAGES, PARTS, withFigures } from "../bench/figures/pages.ts";
import { load, SOURCES } from "../bench/figures/sources.ts";
import { gort, prints, root, runFile, runSource, startProcess, writeFiles } from "./support/gort.ts";
import { blocksOf, fileNameOf, follow, newProject } from "./support/transcripts.ts";
import { typeCheck } from "./support/type-check.ts";

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(root, "docs")).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : [])),
];
const read = (page) => readFileSync(join(root, page), "utf8");
const blocks = pages
  .flatMap((page) => blocksOf(read(page)).map((block) => ({ page, ...block })))
  .filter(({ language }) => language === "ts" || language === "js");
const files = Object.fromEntries(blocks.filter(fileNameOf).map((block) => [fileNameOf(block), block.source]));

const isBenchmark = (block) => /function bench/.test(block.source) && !fileNameOf(block);
const samples = blocks.filter((block) => !isBenchmark(block) && !fileNameOf(block));
const recipes = read("docs/recipes.md")
  .split(/^## /m)
  .slice(1)
  .map((text) => ({ title: text.split("\n")[0], text }));

test("the README's commands print what it shows", () => follow(read("README.md"), root));

test("the tutorial can be followed", () => follow(read("docs/tutorial.md"), newProject()));

test.each(recipes)("a recipe prints what it shows: $title", async ({ text }) => {
  expect(blocksOf(text).map(({ language }) => language)).toEqual(expect.arrayContaining(["ts", "console"]));
  await follow(text, newProject());
});

test("the recipe's tests pass in vitest, and fail in both runners without the lock", async () => {
  const vitest = [join(root, "node_modules/vitest/vitest.mjs"), "run", "account.test.ts"];
  expect(await startProcess(vitest, { cwd: newProject(files) }).done).toMatchObject({ code: 0 });
  const cwd = newProject({ ...files, "account.ts": files["account.ts"].replace(/.*this\.lock\..*/g, "") });
  for (const args of [vitest, ["--test", "account.test.mjs"]]) {
    const { stdout, stderr, code } = await startProcess(args, { cwd }).done;
    expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(/DATA RACE\s+\w+ of Account\.balance/)]);
  }
});

test("the manual's programs have no type errors", async () => {
  const programs = blocks.filter(({ language, source }) => language === "ts" && !source.includes("vitest"));
  const named = programs.map(({ page, source }, i) => [`${i}-${page.replace(/\W/g, "-")}.mts`, source]);
  expect(await typeCheck(Object.fromEntries(named))).toEqual(prints(""));
});

test("each figure stands once, as the stored results have it", () => {
  for (const page of PAGES) expect(withFigures(read(page)), "run `npm run figures`").toBe(read(page));
  const placed = pages.flatMap((page) => read(page).match(/(?<=<!-- figures: )\S+/g) ?? []);
  expect(placed.sort()).toEqual(Object.keys(PARTS).sort());
  for (const [source, { command, runs }] of Object.entries(SOURCES))
    expect([load(source).command, load(source).runs.length]).toEqual([command, runs]);
});

test("the source files that the contributors' pages name exist", () => {
  const all = ["src", "scripts", "test", "workers"].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => `/${join(folder, name)}`),
  );
  const named = ["CONTRIBUTING.md", "docs/architecture.md"].flatMap((page) =>
    read(page).match(/(?<=`)[\w/.-]+\.ts(?=`)/g),
  );
  expect(named.length).toBeGreaterThan(50);
  expect(named.filter((name) => !all.some((path) => path.endsWith(`/${name}`)))).toEqual([]);
});

test("npm run compile prints the compiler's output, and names a file that is missing", async () => {
  const show = (file) => startProcess(["--import", "tsx", "scripts/show-compiled.ts", join(root, file)]).done;
  expect((await show("examples/lost-update.ts")).stdout).toMatch(
    /function \$body1\(\$depth.*line 15, saves counter\n$/s,
  );
  expect(await show("missing.ts")).toMatchObject({ code: 1, stderr: expect.stringMatching(/^compile: .*missing\.ts/) });
});

test.each(blocks.filter(isBenchmark))("a benchmark in $page runs", async ({ source }) => {
  const { stdout, code } = await gort([
    "bench",
    writeFiles({ "queue.ts": source }),
    ..."--procs 2 --duration 10 --repeat 1".split(" "),
  ]);
  expect([code, ...stdout.match(/^bench[A-Z]\w+/gm)]).toEqual([0, ...source.match(/(?<=function )bench\w+/g).sort()]);
});

/** A TypeScript sample is a program or a policy, and a JavaScript one is a host. */
function run({ language, source }) {
  if (language === "js") return startProcess(["--input-type=module", "--eval", source]).done;
  if (!source.includes("definePolicy")) return runSource(source);
  return runFile("examples/primes.ts", { flags: ["--yield-policy", writeFiles({ "policy.ts": source })] });
}

test.each(samples)("a sample in $page prints what it says", async (sample) => {
  const [, expected = "78498 primes below a million"] = /\/\/ prints (.*)/.exec(sample.source) ?? [];
  expect(await run(sample)).toEqual(prints(`${expected}\n`));
});

test("every link leads to a file and a heading that exist", () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
      target: path === "" ? page : join(dirname(page), path),
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(20);
  const hasAnchor = ({ target, anchor }) =>
    [...read(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === anchor);
  expect(
    links.filter((link) => !existsSync(join(root, link.target)) || (link.anchor !== "" && !hasAnchor(link))),
  ).toEqual([]);
});

test("the API page has every export, and the README every page", async () => {
  const modules = await Promise.all(
    ["index", "debug", "policy", "host", "test"].map((name) => import(`../src/${name}.ts`)),
  );
  expect(
    modules.flatMap(Object.keys).filter((name) => !new RegExp(`\`[^\`]*\\b${name}\\b`).test(read("docs/api.md"))),
  ).toEqual([]);
  expect(pages.slice(1).filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
});
