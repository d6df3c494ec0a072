// npm run bench:http [-- ROUNDS] [--json]: the HTTP example, beside the same server on Piscina and on one thread.
// All six servers stay up and warm. They take short turns, and are stopped in between, so that the machine's noise hits all alike.

import { deepStrictEqual } from "node:assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { groupsOf } from "../src/lab/collections.ts";
import type { Estimate } from "../src/lab/estimates.ts";
import { formatEstimate } from "../src/lab/format.ts";
import { median, quantile, shuffled } from "../src/lab/statistics.ts";
import { formatTable } from "../src/lab/table.ts";
import { arrive, Client, saturate } from "./http-load.ts";

const SERVERS = {
  gort: "../examples/http-server/server.mjs",
  Piscina: "peers/http/piscina.mjs",
  "one thread": "peers/http/one-thread.mjs",
};
const TEXTS = ["gortinrazed", "bacodilemur", "quisowaxiyo", "hijokamuno", "zedfuelorpe"];
const CLIENTS = 16;
const PER_SECOND = 300;
const [WARM_MS, SATURATED_MS, STEADY_MS] = [5000, 500, 700];
/** Of the requests, one in so many is a long one whose client hangs up. */
const ABANDONED = { every: 20, afterMs: 5, path: `/suggest?among=100000&text=${"gortin".repeat(8)}` };

type Latency = "saturatedP99" | "steadyP50" | "steadyP99" | "mixedP99";
/** Latencies are in milliseconds. */
export interface ServerRow extends Record<Latency, Estimate> {
  title: string;
  rate: Estimate;
  jobRate: Estimate | null;
}

function withQuartiles(values: number[]): Estimate {
  return { value: median(values), low: quantile(values, 0.25), high: quantile(values, 0.75) };
}

/** Over all turns, with its range over the quarters of the run. */
function percentile(turns: number[][], q: number): Estimate {
  const quarters = groupsOf([...turns.keys()], (i) => [Math.floor((4 * i) / turns.length)]).map((quarter) =>
    quantile(
      quarter.flatMap((i) => turns[i]),
      q,
    ),
  );
  return { value: quantile(turns.flat(), q), low: Math.min(...quarters), high: Math.max(...quarters) };
}

async function startServer(name: string, file: string, hasJob: boolean) {
  const args = [fileURLToPath(new URL(file, import.meta.url)), "0", ...(hasJob ? [] : ["--no-job"])];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  process.on("exit", () => child.kill("SIGKILL"));
  const [greeting] = await Promise.race([once(child.stdout, "data"), once(child, "close")]);
  const origin = new URL(String(greeting).split(" ")[1]).origin;
  const latencies = { saturated: [] as number[][], steady: [] as number[][], mixed: [] as number[][] };
  const [rates, jobRates]: number[][] = [[], []];

  /** Returns its answers. */
  async function takeTurn(seed: number, isWarmUp = false): Promise<string[]> {
    child.kill("SIGCONT");
    const client = new Client(origin);
    const ask = (n: number): Promise<string> => client.fetch(`/suggest?text=${TEXTS[n % TEXTS.length]}`);
    const hangUp = (): Promise<boolean> =>
      client.fetch(ABANDONED.path, AbortSignal.timeout(ABANDONED.afterMs)).then(
        () => false,
        () => false,
      );
    const steps = async (): Promise<number> => JSON.parse(await client.fetch("/stats")).steps;

    const answers = await Promise.all(Array.from({ length: CLIENTS }, (_, n) => ask(n)));
    const began = performance.now();
    const saturated = await saturate(ask, CLIENTS, isWarmUp ? WARM_MS : SATURATED_MS);
    const rate = (1000 * saturated.length) / (performance.now() - began);
    const [stepsBefore, steadySince] = [await steps(), performance.now()];
    const steady = await arrive(ask, PER_SECOND, STEADY_MS, seed);
    const jobRate = (1000 * ((await steps()) - stepsBefore)) / (performance.now() - steadySince);
    const mixed = await arrive((n) => (n % ABANDONED.every === 0 ? hangUp() : ask(n)), PER_SECOND, STEADY_MS, seed);
    client.close();
    child.kill("SIGSTOP");
    if (isWarmUp) return answers;
    rates.push(rate);
    jobRates.push(jobRate);
    latencies.saturated.push(saturated);
    latencies.steady.push(steady);
    latencies.mixed.push(mixed);
    return answers;
  }

  const row = (): ServerRow => ({
    title: hasJob ? `${name}, with the job` : name,
    rate: withQuartiles(rates),
    saturatedP99: percentile(latencies.saturated, 0.99),
    steadyP50: percentile(latencies.steady, 0.5),
    steadyP99: percentile(latencies.steady, 0.99),
    jobRate: hasJob ? withQuartiles(jobRates) : null,
    mixedP99: percentile(latencies.mixed, 0.99),
  });
  return { takeTurn, row, answers: await takeTurn(0, true) };
}

const { values, positionals } = parseArgs({ options: { json: { type: "boolean" } }, allowPositionals: true });
process.on("SIGINT", () => process.exit(1));
const servers = [];
for (const hasJob of [false, true])
  for (const [name, file] of Object.entries(SERVERS)) servers.push(await startServer(name, file, hasJob));
for (let round = 1; round <= Number(positionals[0] ?? 20); round++)
  for (const server of shuffled(servers)) deepStrictEqual(await server.takeTurn(round), servers[0].answers);

const headings = [
  "requests/s, saturated",
  "p99 ms",
  `p50 ms at ${PER_SECOND}/s`,
  "p99 ms",
  "job steps/s",
  "p99 ms with hang-ups",
];
const rows = servers.map(({ row }) => row());
const cells = ({ title, ...figures }: ServerRow): string[] => [
  title,
  ...Object.values(figures).map((each) => formatEstimate(each)),
];
console.log(
  values.json ? JSON.stringify({ version: 1, rows }, null, 2) : formatTable(["", ...headings], rows.map(cells), 1),
);
process.exit();
