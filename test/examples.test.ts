import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { gort, prints, root, runFile, startProcess, writeFiles } from "./support/gort.ts";

const tested = new Set<string>();

/** A test of these files of examples/. It is given their paths. */
function testExample(files: string[], title: string, body: (...paths: string[]) => Promise<void>): void {
  for (const file of files) tested.add(file);
  test(title, () => body(...files.map((file) => join("examples", file))));
}

function failsWith(stderr: string) {
  return { stdout: "", stderr, code: 1, signal: null };
}

test("every file in examples/ has a test", () => {
  const folder = join(root, "examples");
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)));
  expect(files.sort()).toEqual([...tested].sort());
});

testExample(
  ["primes.ts", "backlog-policy.ts"],
  "the primes example counts them, under the example policy",
  async (primes, policy) => {
    const flags = ["--yield-policy", policy];
    expect(await runFile(primes, { flags })).toEqual(prints("78498 primes below a million\n"));
  },
);

testExample(
  ["server.mjs", "app.ts", "routes.mjs", "words.mjs"].map((name) => `http-server/${name}`),
  "the HTTP server answers while its background job fills every P, and stops for a client that hangs up",
  async (server) => {
    const { child, printed, done } = startProcess([server, "0"]);
    try {
      const output = await printed("gortin\n");
      expect(output).toMatch(/^try http:\/\/127\.0\.0\.1:\d+\/suggest\?text=gortin\n$/);
      const url = /http\S+/.exec(output)[0];
      const ask = async (path, signal = undefined) => (await fetch(new URL(path, url), { signal })).json();
      expect((await ask("/suggest?text=cofuel")).best[0]).toEqual({ word: "cofuel", distance: 0 });
      expect(await ask("/suggest?text=a&among=0")).toMatchObject({ statusCode: 400 });
      const hangUp = () =>
        ask(`/suggest?among=100000&text=${"x".repeat(1000)}`, AbortSignal.timeout(50)).catch(() => {});
      await expect
        .poll(() => hangUp().then(() => ask("/stats")), { timeout: 20_000 })
        .toSatisfy(({ steps, cancelled }) => steps > 0 && cancelled > 0);
    } finally {
      child.kill();
      await done;
    }
  },
);

testExample(
  ["lost-update.ts", "naive-count-policy.ts"],
  "the racy examples are right on one P",
  async (program, policy) => {
    expect(await runFile(program, { procs: 1, flags: ["--yield-policy", policy] })).toEqual(prints(""));
  },
);

testExample(["visits.ts"], "the detector reports the visits as the manual shows it", async (file) => {
  const { stderr, code } = await runFile(file, { procs: 1, flags: ["--race"] });
  const [, shown] = /```text\n(.*?)```/s.exec(readFileSync(join(root, "docs/races.md"), "utf8"));
  const anonymous = (text) => text.replaceAll(root, "").replace(/(?<=oroutine )\d/g, "N");
  expect(anonymous(stderr)).toContain(anonymous(shown));
  expect(code).toBe(66);
});

const TEXTS = {
  "cats.txt": "The cat, the hat.\n".repeat(500),
  "dogs.txt": "THE dog isn't a cat; 42 dogs\n".repeat(300),
  "empty.txt": "",
  "ties.txt": "zebra café yak emu café bee",
};

const TOP_WORDS = `\
   1300 the
    800 cat
    500 hat
    300 a
    300 dog
    300 dogs
    300 isn't
      2 café
      1 bee
      1 emu
`;

for (const procs of [1, 8]) {
  testExample(["word-count.ts"], `word-count ranks by count and then by word, with --procs ${procs}`, async (file) => {
    const folder = dirname(writeFiles(TEXTS));
    const args = Object.keys(TEXTS).map((name) => join(folder, name));
    expect(await runFile(file, { procs, args })).toEqual(prints(TOP_WORDS));
  });

  testExample(["parallel-sort.ts"], `parallel-sort sorts its numbers, with --procs ${procs}`, async (file) => {
    expect(await runFile(file, { procs, args: ["50000"] })).toEqual(
      prints(
        "sorted 50000 numbers, in the same order as Node's sort\nleast 0.000009, median 0.500448, greatest 0.999966\n",
      ),
    );
  });
}

testExample(["word-count.ts"], "word-count refuses no files, and one that it cannot read", async (file) => {
  expect(await runFile(file)).toEqual(failsWith("word-count: name at least one text file\n"));
  expect(await runFile(file, { args: ["README.md", "missing.txt"] })).toEqual(
    failsWith("word-count: cannot read missing.txt (ENOENT)\n"),
  );
});

testExample(["parallel-sort.ts"], "parallel-sort refuses a count that is not one", async (file) => {
  expect(await runFile(file, { args: ["many"] })).toEqual(
    failsWith('parallel-sort: the count must be a whole number from 1 to 100000000, not "many"\n'),
  );
});

testExample(["counters.ts"], "gort bench finds the three counters", async (file) => {
  const { stdout, code } = await gort(["bench", file, "--procs", "2", "--duration", "10", "--repeat", "1"]);
  expect([code, ...stdout.match(/^bench[A-Z]\w+/gm)]).toEqual([0, "benchCommon", "benchNeighbours", "benchPrivate"]);
});
