import { gort, runFile, writeFiles } from "./gort.ts";

/** The set-up, and the code of two goroutines. `V` in them is a module-level variable of the case's own. */
export type Pair = [setUp: string, first: string, second: string];

const IMPORTS = `import { after, afterFunc, AtomicInt, AtomicInt53, AtomicRef, ErrGroup, parallelMap, Barrier, Chan, Cond, Context, go, gosched, Mutex, Once, Pool, RWMutex, select, Semaphore,
  setFinalizer, share, Shared, SharedMap, Slice, sleep, snapshot, spawn, Ticker, Timer, trySelect, WaitGroup } from "gort";
import { gc } from "gort/debug";
class Box extends Shared { n = 0; flag = false; text = ""; #secret = 0; touch() { this.#secret++; } }
class Account { balance = 0; }
function use(...values) { return values.length; }`;

/** Each case has one line, and they run one after another. */
export function programOf(cases: Record<string, Pair>) {
  const lines = Object.values(cases).map(([setUp, first, second], i) =>
    `let v${i} = 0; async function case${i}() { ${setUp}; const first = spawn(async () => { ${first}; }); const second = spawn(async () => { ${second}; }); await first.join(); await second.join(); }`
      .replace(/\bV\b/g, `v${i}`)
      .replace(/\n\s*/g, " "),
  );
  const calls = lines.map((_, i) => `await case${i}();`).join(" ");
  const file = writeFiles({ "app.ts": [...lines, IMPORTS, `export async function main() { ${calls} }`].join("\n") });
  const names = Object.keys(cases);
  /** By case: the first lines of the reports that are about it. */
  const racesIn = (reports: string[]) => {
    const found: Record<string, string[]> = {};
    for (const report of reports) {
      const line = [...report.matchAll(/app\.ts:(\d+)/g)].map(([, n]) => Number(n)).find((n) => n <= names.length);
      const name = names[line - 1] ?? "outside the cases";
      found[name] = [...(found[name] ?? []), /DATA RACE\n(.*) by /.exec(report)[1]];
    }
    return found;
  };
  return {
    async onThreads(procs: number, debug = "") {
      const { stderr, code } = await runFile(file, { procs, debug, flags: ["--race"] });
      return {
        code,
        races: racesIn(stderr.split("==================").filter((part) => part.includes("DATA RACE"))),
        stderr,
      };
    },
    async explored(seeds: number, shard: string) {
      const { stdout } = await gort(["stress", file, "--json", "--seeds", String(seeds), "--shard", shard]);
      const { failures, findings } = JSON.parse(stdout);
      return [...failures, ...findings].map(({ message }) => message);
    },
  };
}
