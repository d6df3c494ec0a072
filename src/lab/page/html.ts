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
p, ul { max-width: 56rem; overflow-wrap: anywhere }
ul { padding-left: 1.25rem }
li { margin-bottom: 0.4rem }
.warning { color: #a01808; font-weight: 600 }
.note, small { font-size: 0.8125rem; color: #555 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 460px), 1fr)); gap: 2rem }
figure { min-width: 0; max-width: 760px; margin: 0 }
.plot { position: relative }
figcaption { font-size: 0.875rem; color: #555 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
.table { margin-bottom: 2rem }
th, td { padding: 0.15rem 0.6rem; border-bottom: 1px solid #eee; text-align: right; vertical-align: top }
td span, td small { white-space: nowrap }
td.text span, td:last-child span { white-space: normal }
th { border-color: #999 }
.text { text-align: left }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.15rem 1.5rem }
dt { font-weight: 600 }
dd { margin: 0; overflow-wrap: anywhere }
@media (max-width: 760px) {
  table, tbody { display: block }
  tr { display: grid; grid-template-columns: repeat(auto-fill, minmax(7.5rem, 1fr)); padding: 0.4rem 0; border-top: 1px solid #ddd }
  tr:first-child { display: none }
  td { padding: 0.1rem 0.4rem 0.1rem 0; border: 0; text-align: left; overflow-wrap: anywhere }
  td.text { grid-column: 1 / -1; font-weight: 600 }
  td:not(.text)::before { content: attr(data-heading); display: block; font-size: 0.75rem; color: #666 }
  td small { display: block; white-space: normal }
  dl { display: block }
  dd { margin-bottom: 0.5rem }
}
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

/** On a narrow screen each row is a card, whose cells bring their own headings. */
function renderTable({ title, headings, rows, textColumns, note = "" }: Table): string {
  // A first column that says the same as the title is for those who grep the terminal.
  const first = textColumns > 1 && rows.every(([cell]) => cell === rows[0][0]) ? 1 : 0;
  const kindOf = (column: number): string => (column < textColumns ? ' class="text"' : "");
  const cell = (text: string, column: number): string => {
    const [, figure = text, interval] = (column >= textColumns && /^(\S+) (\(.*\))$/.exec(text)) || [];
    const content = element("span", figure) + (interval === undefined ? "" : ` ${element("small", interval)}`);
    return `<td${kindOf(column)} data-heading="${escapeText(headings[column])}">${content}</td>`;
  };
  const lines = [
    headings.map((text, column) => element("th", text, kindOf(column))),
    ...rows.map((row) => row.map(cell)),
  ];
  const body = lines.map((cells) => `<tr>${cells.slice(first).join("")}</tr>`).join("\n");
  return `<div class="table">${element("h3", title)}<table>\n${body}\n</table>${element("p", note, ' class="note"')}</div>`;
}

function renderFacts(facts: Facts): string {
  return `<dl>\n${facts.map(([name, value]) => element("dt", name) + element("dd", value)).join("\n")}\n</dl>`;
}

/** `chartLibrary` is the source of Chart.js. */
export function renderPage(page: Page, chartLibrary: string): string {
  const figures = page.sections.flatMap((section) => section.figures);
  const idOf = (figure: Figure): string => `plot-${figures.indexOf(figure)}`;
  const plots = Object.fromEntries(figures.map((figure) => [idOf(figure), figure.plot]));
  const charts = [
    "<noscript><p>The charts need JavaScript. The tables do not.</p></noscript>",
    ...page.sections.filter(({ figures }) => figures.length > 0).map((section) => renderSection(section, idOf)),
  ].join("\n");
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
<h2>Verdict</h2>
<ul>
${page.warnings.map((warning) => element("li", warning, ' class="warning"')).join("\n")}
${page.verdict.map((sentence) => element("li", sentence)).join("\n")}
</ul>
${page.hasChartsFirst ? charts : ""}
<h2>Results</h2>
${element("p", page.introduction)}
${page.tables.map(renderTable).join("\n")}
${page.definitions.map(([heading, facts]) => element("h2", heading) + renderFacts(facts)).join("\n")}
${page.hasChartsFirst ? "" : charts}
<h2>Machine and settings</h2>
${renderFacts(page.settings)}
<script>${chartLibrary}</script>
<script>(${drawPlots})(Chart, ${scriptLiteral(plots)});</script>
</body>
</html>
`;
}
