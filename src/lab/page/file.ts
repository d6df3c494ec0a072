// The file that `--html` names.

import { closeSync, existsSync, openSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { UsageError } from "../../runtime/protocol.ts";
import { renderPage } from "./html.ts";
import { describeMachine } from "./machine.ts";
import type { Page } from "./model.ts";

function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new UsageError(`cannot write ${path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}

/** Leaves the path as it was, so that a run that fails costs no earlier page and leaves no empty one. */
export function checkWritable(path: string): void {
  writing(path, () => {
    const existed = existsSync(path);
    closeSync(openSync(path, "a"));
    if (!existed) rmSync(realpathSync(path));
  });
}

/** The build puts Chart.js beside the bundle. A browser's tools would try to load its source map. */
function readChartLibrary(): string {
  const source = readFileSync(new URL("./chart.umd.min.js", import.meta.url), "utf8");
  return source.replace(/^\/\/# sourceMappingURL=.*$/m, "");
}

export function writePage(path: string, page: Page): void {
  const html = renderPage(page, describeMachine(), readChartLibrary());
  writing(path, () => writeFileSync(path, html));
}
