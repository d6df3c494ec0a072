// The file that `--html` names.

import { readFileSync, writeFileSync } from "node:fs";
import { writing } from "../../runtime/host/diagnostics/output-file.ts";
import { renderPage } from "./html.ts";
import type { Page } from "./model.ts";

/** The build puts Chart.js beside the bundle. A browser's tools would try to load its source map. */
function readChartLibrary(): string {
  const source = readFileSync(new URL("./chart.umd.min.js", import.meta.url), "utf8");
  return source.replace(/^\/\/# sourceMappingURL=.*$/m, "");
}

export function writePage(path: string, page: Page): void {
  const html = renderPage(page, readChartLibrary());
  writing(path, () => writeFileSync(path, html));
}
