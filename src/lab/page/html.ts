// Turns a page into one HTML document that loads nothing. A policy's name is its author's text, so
// every string goes through `escapeText` or `scriptLiteral`.

import type { Table } from "../table.ts";
import { drawPlots } from "./draw.ts";
import type { Facts, Figure, Page, Section } from "./model.ts";

const HEIGHT_PX = 330;
const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'";
const STYLE = `
body { max-width: 1200px; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff }
h2 { margin: 2.5rem 0 0.5rem; border-bottom: 1px solid #ddd }
h3 { margin: 0 0 0.25rem; font-size: 1rem; overflow-wrap: anywhere }
p { max-width: 56rem }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 460px), 1fr)); gap: 2rem }
figure { min-width: 0; max-width: 760px; margin: 0 }
.plot { position: relative }
figcaption { font-size: 0.875rem; color: #555 }
.table { overflow-x: auto; margin-bottom: 1.5rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.15rem 0.75rem; border-bottom: 1px solid #eee; text-align: right; white-space: nowrap }
th { border-color: #999 }
.text { text-align: left }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.15rem 1.5rem }
dt { font-weight: 600 }
dd { margin: 0; overflow-wrap: anywhere }
`;

function escapeText(text: string): string {
  return text.replace(/[&<>"'\u2028\u2029]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** JSON that can neither end the script that it is in, nor open a comment there. */
function scriptLiteral(value: unknown): string {
  return JSON.stringify(value).replace(
    /[<\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function element(tag: string, text: string, attributes = ""): string {
  return `<${tag}${attributes}>${escapeText(text)}</${tag}>`;
}

function renderFigure({ title, caption, heightPx = HEIGHT_PX }: Figure, id: string): string {
  const canvas = `<canvas id="${id}" role="img" aria-label="${escapeText(title)}"></canvas>`;
  const plot = `<div class="plot" style="height: ${heightPx}px">${canvas}</div>`;
  return `<figure>${element("h3", title)}${plot}${element("figcaption", caption)}</figure>`;
}

function renderSection({ title, introduction, figures }: Section, idOf: (figure: Figure) => string): string {
  const rendered = figures.map((figure) => renderFigure(figure, idOf(figure)));
  return [element("h2", title), element("p", introduction), '<div class="figures">', ...rendered, "</div>"].join("\n");
}

function renderTable({ title, headings, rows, textColumns }: Table): string {
  const line = (tag: string, cells: string[]): string =>
    `<tr>${cells.map((cell, column) => element(tag, cell, column < textColumns ? ' class="text"' : "")).join("")}</tr>`;
  const lines = [line("th", headings), ...rows.map((row) => line("td", row))];
  return `${element("p", title)}\n<div class="table"><table>\n${lines.join("\n")}\n</table></div>`;
}

function renderFacts(facts: Facts): string {
  return `<dl>\n${facts.map(([name, value]) => element("dt", name) + element("dd", value)).join("\n")}\n</dl>`;
}

/** `chartLibrary` is the source of Chart.js. */
export function renderPage(page: Page, machine: Facts, chartLibrary: string): string {
  const figures = page.sections.flatMap((section) => section.figures);
  const idOf = (figure: Figure): string => `plot-${figures.indexOf(figure)}`;
  const plots = Object.fromEntries(figures.map((figure) => [idOf(figure), figure.plot]));
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
${element("title", page.title)}
<style>${STYLE}</style>
</head>
<body>
${element("h1", page.title)}
${element("p", page.introduction)}
<noscript><p>The charts need JavaScript. The tables do not.</p></noscript>
${page.sections.map((section) => renderSection(section, idOf)).join("\n")}
<h2>Results</h2>
${page.tables.map(renderTable).join("\n")}
${renderFacts(page.columns)}
<h2>Machine and settings</h2>
${renderFacts([...machine, ...page.settings])}
<script>${chartLibrary}</script>
<script>(${drawPlots})(Chart, ${scriptLiteral(plots)});</script>
</body>
</html>
`;
}
