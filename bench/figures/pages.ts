// A page has `<!-- figures: NAME -->` and `<!-- end -->` around each part that is written from the stored results.

import { PERFORMANCE } from "./performance.ts";
import { POLICIES } from "./policies.ts";
import { load, type Source } from "./sources.ts";

export const PAGES = ["README.md", "docs/performance.md", "docs/yield-policies.md"];

/** A command, and the part of its output that `shown` matches. */
function transcript(source: Source, shown: RegExp): string {
  const { command, runs } = load<string>(source);
  const found = shown.exec(runs[0]);
  if (found === null) throw new Error(`the output of ${command} has nothing like ${shown}`);
  const lines = [
    `$ npx ${command.replace(/\S*\|\S*/, "'$&'")}`,
    ...(found.index > 0 ? ["..."] : []),
    found[0].trimEnd(),
  ];
  if (!runs[0].endsWith(found[0])) lines.push("...");
  return ["```console", ...lines, "```"].join("\n");
}

export const PARTS: Record<string, () => string> = {
  ...PERFORMANCE,
  ...POLICIES,
  "readme-yield": () => transcript("readme-yield", /^Verdict\n- .*\n( {2}.*\n)*/m),
  "readme-bench": () => transcript("readme-bench", /^benchmark .*\n(.+\n)+/m),
};

export function withFigures(page: string): string {
  return page.replace(
    /(<!-- figures: (\S+) -->\n).*?(<!-- end -->)/gs,
    (_, start: string, name: string, end: string) => {
      if (!Object.hasOwn(PARTS, name)) throw new Error(`there are no figures named ${name}`);
      return `${start}\n${PARTS[name]()}\n\n${end}`;
    },
  );
}
