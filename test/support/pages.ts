import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { expect } from "vitest";
import { gort, writeFiles } from "./gort.ts";

/** Runs a command, and then its page's own script, with a stand-in for Chart.js that keeps what it is given. */
export async function openPage(args: string[]) {
  const path = writeFiles({ "page.html": "an earlier page" });
  const { code, stdout, stderr } = await gort([...args, "--html", path]);
  expect(code, stderr).toBe(0);
  const html = readFileSync(path, "utf8");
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
