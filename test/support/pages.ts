import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { expect } from "vitest";
import { gort, writeFiles } from "./gort.ts";
import { once } from "./once.ts";

async function writePage(args: string[]) {
  const path = writeFiles({ "page.html": "an earlier page" });
  const { code, stdout, stderr } = await gort([...args, "--html", path]);
  expect(code, stderr).toBe(0);
  return { stdout, html: readFileSync(path, "utf8") };
}

export async function openPage(args: string[]) {
  return readPage(await writePage(args));
}

/** The collector experiment on its own service, with `--json`. */
export async function openServicePage() {
  return readPage(await once("lab-gc", () => writePage("lab gc --procs 2 --duration 20 --repeat 1 --json".split(" "))));
}

/** Runs a page's own script, with a stand-in for Chart.js that keeps what it is given. */
function readPage({ stdout, html }) {
  const [markup, library, , script] = html.split(/<\/?script>/);
  const texts = (tag: string) =>
    [...markup.matchAll(new RegExp(`<${tag}(?: [^>]*)?>(.*?)</${tag}>`, "g"))].map(([, text]) =>
      text.replace(/<\/?(span|small)>/g, "").replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)),
    );
  const canvases = [...markup.matchAll(/<canvas id="([^"]+)"/g)].map(([, id]) => id);
  const titles = texts("h3").filter((_, i) => markup.match(/(<figure>)?<h3>/g)[i] !== "<h3>");
  const charts = new Map();
  function Chart(id: string, { data, options }) {
    charts.set(titles[canvases.indexOf(id)], {
      datasets: data.datasets,
      ...options.scales,
    });
  }
  runInNewContext(script, { Chart: Object.assign(Chart, { defaults: { font: {} } }) });
  return { stdout, html, markup, library, texts, charts };
}
