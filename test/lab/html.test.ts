import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { runInNewContext } from "node:vm";
import { beforeAll, describe, expect, test } from "vitest";
import { formatGCResults } from "../../src/lab/gc/report.ts";
import { lookOf } from "../../src/lab/policy-looks.ts";
import { leastDisturbed, timelinePolicies } from "../../src/lab/yield/timeline.ts";
import { timelineFigure } from "../../src/lab/yield/timeline-figure.ts";
import { gort, writeFiles } from "../support/gort.ts";
import { openPage as openAnyPage, openServicePage } from "../support/pages.ts";

const AWKWARD_NAME = `</script><!--<script> <b>"it's"</b> &amp; $& \u2028\u2029`;

const openPage = (args: string[]) => openAnyPage(["lab", ...args, "--procs", "2"]);

describe("the yield page", () => {
  let page: Awaited<ReturnType<typeof openPage>>;
  beforeAll(async () => {
    const policy = writeFiles({
      "odd.js": `export default { name: ${JSON.stringify(AWKWARD_NAME)}, shouldYield: () => false };`,
    });
    page = await openPage([..."yield --scenario timers --duration 60 --repeat 2 --json --policy".split(" "), policy]);
  });

  test("carries Chart.js with its licence, and loads nothing", () => {
    expect(page.library).toMatch(/^\/\*!\n \* Chart\.js v[\s\S]*?MIT License/);
    expect(runInNewContext(`${page.library}; Chart.registry.getScale("logarithmic").id`)).toBe("logarithmic");
    expect(page.markup).not.toMatch(/\b(src|href)=|url\(|@import|https?:/);
    expect(page.html).not.toContain("sourceMappingURL");
  });

  test("has captioned charts, with a timeline of local although neither it nor fanout was chosen", () => {
    expect([...page.charts.keys()]).toEqual([
      "A spawn on 2 Ps",
      "A round trip on 2 Ps",
      "Median: timers",
      "Latency: timers",
      "Trade-off: timers",
      "Timeline: local",
      `Timeline: ${AWKWARD_NAME}`,
    ]);
    expect(page.texts("figcaption")).toHaveLength(7);
    expect(page.texts("dd")).toContain("2 × 60 ms for each row");
  });

  test("opens with the verdict and then the tables, and defines its rows", () => {
    const { warnings, verdict } = JSON.parse(page.stdout);
    expect(page.texts("h2").slice(0, 3)).toEqual(["Verdict", "Results", "The policies"]);
    expect(page.texts("li")).toEqual([...warnings, ...verdict]);
    expect(page.texts("dt").slice(0, 4)).toEqual(["no background", "never", "never (control)", AWKWARD_NAME]);
  });

  test("draws the figures that were printed with their intervals, in one colour for each policy", () => {
    const [row] = JSON.parse(page.stdout).rows;
    const [, , median, latency, tradeOff, local, own] = page.charts.values();
    const ownOf = ({ datasets }) => datasets.find(({ label }) => label === AWKWARD_NAME);
    const { value, low, high } = row.estimates.p50Us;
    expect([latency.y.type, latency.y.title.text]).toEqual(["logarithmic", "latency µs (log scale)"]);
    // A hundred and some requests support p10 to p90.
    expect(ownOf(latency).data.map(({ y }) => y)).toEqual(row.distribution.slice(0, 5).map(({ us }) => us));
    expect(ownOf(median).data).toMatchObject([{ x: value, xRange: [low, high] }]);
    expect(ownOf(tradeOff).data).toMatchObject([{ x: 100 * row.backgroundVsNever, y: value, yRange: [low, high] }]);
    const colors = (...datasets) => new Set(datasets.map(({ borderColor }) => borderColor)).size;
    expect(colors(ownOf(latency), ownOf(tradeOff), own.datasets[0])).toBe(1);
    expect(colors(local.datasets[0], own.datasets[0])).toBe(2);
    expect([local.x.max, local.y.min]).toEqual([own.x.max, own.y.min]);
  });

  test("records each request's wait, and the P that then ran it", () => {
    const [runs, waits, sender] = page.charts.get("Timeline: local").datasets.map(({ data }) => data);
    expect(runs.length).toBeGreaterThan(20);
    for (const [i, { x, y }] of runs.entries()) {
      expect([0, -1]).toContain(y);
      expect(waits[3 * i].x).toBeLessThanOrEqual(x);
      expect(waits[3 * i + 1].x).toBe(x);
    }
    const senderLanes = new Set(sender.flatMap(({ y }) => y ?? []));
    expect(senderLanes.size).toBe(1);
  });

  test("keeps a policy's name as text", () => {
    expect(page.html.match(/<\/?script/gi)).toEqual(["<script", "</script", "<script", "</script"]);
    expect(page.html).not.toMatch(/<!--|<b>|"it's"|[\u2028\u2029]/);
    for (const tag of ["td", "dt"]) expect(page.texts(tag)).toContain(AWKWARD_NAME);
    expect(page.charts.get("Latency: timers").datasets.at(-1).label).toBe(AWKWARD_NAME);
  });
});

test("the gc page has the printed table, and each setting's heap, goal and limit", async () => {
  const { stdout, texts, charts } = await openServicePage();
  const [rows, moreRows] = formatGCResults(JSON.parse(stdout))
    .split("\n\n")
    .map((table) =>
      table
        .split("\n")
        .slice(2)
        .map((line) => line.split(/ {2,}/)),
    );
  expect(texts("td")).toEqual([...rows, ...moreRows].flat());
  expect([...charts.keys()]).toEqual(rows.map(([setting]) => setting));
  for (const [i, [setting, , peakHeap]] of rows.entries()) {
    const series = Object.fromEntries(charts.get(setting).datasets.map((dataset) => [dataset.label, dataset]));
    const sizes = (label) => series[label]?.data.map(({ y }) => y);
    expect(Math.round(Math.max(...sizes("heap")))).toBe(Number(peakHeap));
    expect([Math.min(...sizes("goal")) > 0, series.goal.stepped]).toEqual([true, "before"]);
    expect(sizes("cycle ends").length > 0).toBe(Number(moreRows[i][1]) > 0);
    expect(sizes("limit")?.[0].toString()).toBe(/limit (\d+)/.exec(setting)?.[1]);
  }
});

test.each(["yield", "gc"])("lab %s refuses a path that cannot be written before it runs", async (experiment) => {
  const folder = dirname(writeFiles({ file: "" }));
  for (const path of [folder, join(folder, "missing", "page.html")]) {
    const { code, stdout, stderr } = await gort(["lab", experiment, "--html", path]);
    expect([code, stdout, stderr.replace(/: [a-z ]+\n$/, "")]).toEqual([1, "", `gort: cannot write ${path}`]);
  }
});

test("a run that fails leaves the path as it was", async () => {
  const earlier = writeFiles({ "page.html": "an earlier page", "broken.js": "export default {};" });
  const [fresh, broken] = ["new.html", "broken.js"].map((name) => join(dirname(earlier), name));
  for (const path of [earlier, fresh])
    expect((await gort(["lab", "yield", "--policy", broken, "--html", path])).code).not.toBe(0);
  expect([readFileSync(earlier, "utf8"), existsSync(fresh)]).toEqual(["an earlier page", false]);
});

test("local is never alone in the timelines, and has nonempty-count next to it", () => {
  expect(timelinePolicies(["local"])).toEqual(["local", "nonempty-count"]);
  expect(timelinePolicies(["never", "local", "nonempty-count"])).toEqual(["local", "nonempty-count", "never"]);
});

test("the take that is shown is the one in which the Ps ran longest within its time", () => {
  const take = (fromMs: number, toMs: number) => ({
    lanes: [[{ activity: "background" as const, fromMs, toMs }]],
    requests: [],
  });
  expect(leastDisturbed([take(0, 10), take(5, 45), take(30, 500)])).toEqual(take(5, 45));
});

test("requests that wait at the same time get different rows", () => {
  const requests = [0, 1, 6].map((arrivedMs) => ({ arrivedMs, startedMs: arrivedMs + 5, p: 0 }));
  const { plot } = timelineFigure({ source: "local", policy: "local", lanes: [[]], requests }, "red");
  const [first, second, third] = [0, 3, 6].map((i) => plot.series[1].points[i].y);
  expect([second === first, third === first]).toEqual([false, true]);
});

test("a built-in policy's colour does not depend on the others, and no two policies share one", () => {
  const chosen = ["scan", "never", ...Array.from({ length: 12 }, (_, i) => `file:///${i}.js`)];
  expect(lookOf("scan", chosen)).toEqual(lookOf("scan", []));
  expect(new Set(chosen.map((source) => lookOf(source, chosen).color)).size).toBe(chosen.length);
});
