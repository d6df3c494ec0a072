import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { gort, root, writeFiles } from "../support/gort.ts";

const released = (experiment) => join(root, `test/released/lab-${experiment}-v1.json`);
const compare = (...args) => gort(["lab", "compare", ...args]);

function edited(experiment, edit) {
  const results = JSON.parse(readFileSync(released(experiment), "utf8"));
  edit(results);
  return writeFiles({ "results.json": JSON.stringify(results) });
}

test.each([
  ["yield", 28 + 7],
  ["gc", 10],
])("every row of what the first release's lab %s wrote is read", async (experiment, count) => {
  const { rows, verdict } = JSON.parse((await compare(released(experiment), released(experiment), "--json")).stdout);
  expect(new Set(rows.map(({ where, subject }) => `${where} ${subject}`)).size).toBe(count);
  expect(verdict).toEqual([`Of ${rows.length} figures, ${rows.length} show no difference.`]);
  expect(rows.some(({ where, figure }) => where === "timers" && figure.startsWith("p99"))).toBe(false);
});

test("without intervals, a large change is named and not vouched for", async () => {
  const slower = edited("gc", ({ rows }) => {
    rows[0].cycles *= 3;
    rows[1].cycles += 1;
    rows.pop();
  });
  const { stdout } = await compare(released("gc"), slower);
  expect(stdout).toMatch(/\ngc +default +cycles +10 +30 +300% +not tested\n\nVerdict\n/);
  expect(stdout).toMatch(/2 moved but have no intervals[\s\S]*perhaps by chance[\s\S]*Only in .*: gcpacer=max5/);
});

/** Each p50 gets an interval of that factor, and that of `scan` in `fanout` is multiplied. */
function withIntervals(width, change) {
  return edited("yield", (results) => {
    Object.assign(results, { repeat: 8, machine: { cores: 2, cpu: "one", node: "20" } });
    for (const row of results.rows) {
      row.p50Us *= row.scenario === "fanout" && row.policy === "scan" ? change : 1.02 ** Math.sign(change - 1);
      row.estimates = { p50Us: { value: row.p50Us, low: row.p50Us / width, high: row.p50Us * width } };
    }
  });
}

test.each([
  [1.1, 2, ["scan higher"]],
  [1.1, 0.5, ["scan lower"]],
  [3, 2, []],
])("with intervals of %s, a change by %s gives %j", async (width, change, expected) => {
  for (const before of [withIntervals(width, 1), released("yield")]) {
    const { rows } = JSON.parse((await compare("--json", before, withIntervals(width, change))).stdout);
    const changed = rows.filter(({ ratio }) => ratio !== null && ratio.verdict !== "no difference");
    expect(changed.map(({ subject, ratio }) => `${subject} ${ratio.verdict}`)).toEqual(expected);
  }
});

test("runs with other settings are compared, with a warning", async () => {
  const { stdout } = await compare(
    released("yield"),
    edited("yield", (results) => Object.assign(results, { procs: 8 })),
  );
  expect(stdout).toContain("Warning: The runs differ in Ps (2, 8).");
});

test.each([
  [() => [], /needs two files/],
  [() => ["missing.json"], /no such file: missing\.json/],
  [() => [writeFiles({ "a.json": "{" })], /a\.json is not JSON/],
  [() => [writeFiles({ "a.json": "null" })], /is not what gort lab yield --json/],
  [() => [writeFiles({ "a.json": '{"version":1,"rows":[{"name":"x"},null]}' })], /is not what gort lab yield --json/],
  [
    () => [edited("yield", (results) => Object.assign(results, { version: 9 }))],
    /format version 9, and this gort reads version 1/,
  ],
  [() => [released("gc")], /from lab yield, and .* from lab gc/],
])("bad input is refused: %#", async (files, message) => {
  expect(await compare(released("yield"), ...files())).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
