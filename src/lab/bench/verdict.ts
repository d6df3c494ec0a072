// What `gort bench` has found, in sentences.

import { leftWorkWarning } from "../benchmark-files.ts";
import { groupsOf } from "../collections.ts";
import { differs } from "../estimates.ts";
import { formatEstimate, formatList, formatShare, ONE_ROUND } from "../format.ts";
import { median } from "../statistics.ts";
import { formatNumber, formatProcs } from "../table.ts";
import type { BenchRow } from "./results.ts";
import { MAX_OPERATIONS } from "./rounds.ts";

/** V8's own threads, and a P that looks for work, add a little to one core. */
const SERIAL_CORES = 1.35;
/** Two runtimes differ by about this for life, which the rounds cannot show. */
const LEAST_SPEED_UP = 1.1;
/** No loop turns this fast, on each P. */
const IMPOSSIBLE_NS = 0.15;
/** Starting and stopping the timer adds some microseconds. */
const LEAST_STRETCH_MS = 0.05;
const FEW_STARTS = 4;

export function isSerial({ procs, cores, speedUp }: BenchRow): boolean {
  return procs > 1 && cores < SERIAL_CORES && (speedUp ?? 1) < SERIAL_CORES;
}

function whySerial({ samples }: BenchRow): string {
  if (median(samples.map(({ pins }) => pins)) > 1)
    return "Its goroutines are pinned, and GODEBUG=pintrace=1 says by what.";
  return "It has one goroutine, or they wait for each other.";
}

function scalingOf(row: BenchRow, where: string): string[] {
  const { speedUp } = row.estimates;
  const on = `on ${formatProcs(row.procs)}`;
  if (isSerial(row))
    return [`${where} is serial: it uses ${formatNumber(row.cores, 1)} cores ${on}. ${whySerial(row)}`];
  if (speedUp?.low == null || speedUp.high === null) return [];
  const figure = formatEstimate(speedUp, 1, "×");
  const isNear = Math.max(speedUp.value, 1 / speedUp.value) < LEAST_SPEED_UP;
  if (speedUp.high < 1 && !isNear)
    return [`${where} is slower ${on} than on one: ${figure}. gort lab scale shows what the Ps contend for.`];
  if (speedUp.low > 1 && !isNear) return [`${where} is ${figure} as fast ${on} as on one.`];
  return [`${where} shows no clear speed-up ${on}: ${figure}.`];
}

function policiesOf([first, ...others]: BenchRow[]): string[] {
  if (others.length === 0 || first.samples.length === 1) return [];
  const differing = others
    .filter(({ vsFirstPolicy }) => differs(vsFirstPolicy))
    .map(({ label, vsFirstPolicy }) => `${label} takes ${formatShare(vsFirstPolicy)}`);
  const found = differing.length === 0 ? "no policy differs" : formatList(differing);
  return [`Against ${first.label} in ${first.name} on ${formatProcs(first.procs)}, ${found}.`];
}

export function benchVerdict(rows: BenchRow[]): string[] {
  const most = Math.max(...rows.map(({ procs }) => procs));
  const widest = groupsOf(
    rows.filter(({ procs }) => procs === most),
    ({ name }) => [name],
  );
  return [
    ...widest.flatMap((own) => {
      const [{ name, label }] = own;
      return [...scalingOf(own[0], own.length > 1 ? `${name} under ${label}` : name), ...policiesOf(own)];
    }),
    ...(rows[0]?.samples.length === 1 ? [ONE_ROUND] : []),
  ];
}

export function benchWarnings(rows: BenchRow[]): string[] {
  return groupsOf(rows, ({ name }) => [name]).flatMap((own) => {
    const [{ name }] = own;
    const leavesWork = own.some(
      ({ samples }) => 2 * samples.filter(({ leftWork }) => leftWork).length > samples.length,
    );
    const ignoresN = own.some((row) => row.operations === MAX_OPERATIONS && row.nsPerOp * row.procs < IMPOSSIBLE_NS);
    const stopsOften = own.some(
      ({ samples: [{ starts, ms }] }) => starts > FEW_STARTS && ms / starts < LEAST_STRETCH_MS,
    );
    return [
      ...(leavesWork ? [leftWorkWarning(name)] : []),
      ...(ignoresN
        ? [`${name} takes no longer for more operations. It must do as many as its first argument says.`]
        : []),
      ...(stopsOften
        ? [
            `${name} stops its timer so often that the time is mostly the timer's own. Prepare all operations first, and then call resetTimer.`,
          ]
        : []),
    ];
  });
}
