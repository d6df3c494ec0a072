import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { gort, prints, root, runFile, runSource, startProcess, writeFiles } from "./support/gort.ts";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs")).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : [])),
];
const read = (page) => readFileSync(join(root, page), "utf8");
const blocks = pages.flatMap((page) =>
  [...read(page).matchAll(/```(ts|js)\n(.*?)```/gs)].map(([, language, source]) => ({ page, language, source })),
);

const isBenchmark = ({ source }) => /function bench/.test(source);
/** The files of a small project start with their names. */
const fileNameOf = ({ source }) => /^\/\/ ([\w.]+\.(ts|mjs))\b/.exec(source)?.[1];
const samples = blocks.filter((block) => !isBenchmark(block) && !fileNameOf(block));

test.each([
  ["vitest", [join(root, "node_modules/vitest/vitest.mjs"), "run", "account.test.ts"]],
  ["node:test", ["--test", "account.test.mjs"]],
])("the manual's tests pass in %s, and fail without the lock", async (_, args) => {
  const files = Object.fromEntries(blocks.filter(fileNameOf).map((block) => [fileNameOf(block), block.source]));
  const runWith = (program) => {
    const cwd = dirname(writeFiles({ ...files, "account.ts": program, "node_modules/.keep": "" }));
    symlinkSync(root, join(cwd, "node_modules/gort"));
    symlinkSync(join(root, "node_modules/vitest"), join(cwd, "node_modules/vitest"));
    return startProcess(args, { cwd }).done;
  };
  const [locked, unlocked] = await Promise.all([
    runWith(files["account.ts"]),
    runWith(files["account.ts"].replace(/.*this\.lock\..*/g, "")),
  ]);
  expect(locked).toMatchObject({ code: 0 });
  expect(unlocked.stdout + unlocked.stderr).toMatch(/DATA RACE\s+\w+ of Account\.balance/);
  expect(unlocked.code).toBe(1);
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
