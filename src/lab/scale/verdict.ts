// What the scale experiment has found, in sentences.

import { leftWorkWarning } from "../benchmark-files.ts";
import { groupsOf } from "../collections.ts";
import { formatFigure, formatList, formatRatio } from "../format.ts";
import { formatProcs } from "../table.ts";
import type { HotLine, ScaleRow } from "./results.ts";

/** What the counters are set against. */
const SCAN = "scan";
/** The policies differ by less through the luck of one execution. */
const LEAST_RATIO = 1.1;
/** A line matters if Ps spend this share of their time waiting for it. */
const LEAST_SHARE = 0.05;
const SERIAL_PROCS = 1.5;
const ENOUGH_CYCLES = 5;

export function describeSharing({ falseSharing, sharedWith, field }: HotLine): string {
  if (!falseSharing) return "true";
  return sharedWith === null ? "false" : `false, with ${sharedWith === field ? "another" : sharedWith}`;
}

/** Of the time of all Ps. */
export function waitingShare(row: ScaleRow, line: HotLine): number {
  return Math.min(1, line.modelledWaitNsPerOp / (row.procs * (row.modelledNsPerOp ?? Infinity)));
}

function byProcs(rows: ScaleRow[]): ScaleRow[] {
  return rows.filter(({ modelledNsPerOp }) => modelledNsPerOp !== null).sort((a, b) => a.procs - b.procs);
}

function obstacleIn(row: ScaleRow): string {
  const [line] = row.hottest;
  const share = line === undefined ? 0 : waitingShare(row, line);
  if (share >= LEAST_SHARE)
    return `${line.falseSharing ? "false sharing" : "contention"} on ${line.field}, for ${formatFigure(100 * share)}% of the time: ${line.source}`;
  if (row.lockWaitsPerOp >= LEAST_SHARE) return `${formatFigure(row.lockWaitsPerOp)} lock waits for an operation`;
  return "no line that Ps wait long for";
}

function scalingOf(rows: ScaleRow[], where: string): string[] {
  const [first, last] = [rows[0], rows.at(-1)];
  if (last === undefined) return [];
  const ratio = (first.modelledNsPerOp as number) / (last.modelledNsPerOp as number);
  const growth = first === last ? "" : ` ${formatRatio(ratio)} its throughput on ${formatProcs(first.procs)}, and`;
  return [`In the model, ${where} on ${formatProcs(last.procs)} has${growth} ${obstacleIn(last)}.`];
}

/** The policies that are slower than `baseline` from some number of Ps on. */
function slowerThan(baseline: ScaleRow[], others: ScaleRow[][]): string[] {
  const slower = others.flatMap((rows) => {
    const ratios = rows.map(
      (row) =>
        (row.modelledNsPerOp as number) /
        (baseline.find(({ procs }) => procs === row.procs)?.modelledNsPerOp ?? Number.NaN),
    );
    const from = ratios.findLastIndex((ratio) => !(ratio >= LEAST_RATIO)) + 1;
    if (from === rows.length) return [];
    const [first, last] = [rows[from], rows[rows.length - 1]];
    return `${first.label} from ${formatProcs(first.procs)} (${formatFigure(ratios[rows.length - 1])}× on ${last.procs})`;
  });
  if (others.length === 0 || baseline.length === 0) return [];
  const [{ name, label }] = baseline;
  return [`A tenth or more slower than ${label} in ${name}: ${slower.length === 0 ? "none" : formatList(slower)}.`];
}

export function scaleVerdict(rows: ScaleRow[]): string[] {
  return groupsOf(rows, ({ name }) => [name]).flatMap((own) => {
    const policies = groupsOf(own, ({ label }) => [label]);
    const baseline = policies.find(([{ source }]) => source === SCAN) ?? policies[0];
    const [{ name, label }] = baseline;
    return [
      ...scalingOf(byProcs(baseline), policies.length > 1 ? `${name} under ${label}` : name),
      ...slowerThan(byProcs(baseline), policies.filter((other) => other !== baseline).map(byProcs)),
    ];
  });
}

export function scaleWarnings(rows: ScaleRow[]): string[] {
  return groupsOf(rows, ({ name }) => [name]).flatMap((own) => {
    const [{ name }] = own;
    const parallel = own.filter(({ procs }) => procs > 1);
    const isUnseen = own.every(({ accessesPerOp }) => accessesPerOp < 0.5);
    const isSerial = parallel.length > 0 && parallel.every((row) => (row.modelledBusyProcs ?? 0) < SERIAL_PROCS);
    const lumpy = own.filter(({ gcCycles }) => gcCycles > 0 && gcCycles < ENOUGH_CYCLES);
    const lumpyProcs = formatList([...new Set(lumpy.map(({ procs }) => formatProcs(procs)))]);
    const warnings: [applies: boolean, text: string][] = [
      [own.some(({ leavesWork }) => leavesWork), leftWorkWarning(name)],
      [
        own.some(({ sharesBuffers }) => sharesBuffers),
        `${name} has a shared typed array, whose accesses the model does not see. Use a Slice or an AtomicInt in its place.`,
      ],
      [
        isUnseen,
        `${name} does nothing for each operation that the model can see. Computing in a plain function is free there.`,
      ],
      [isSerial && !isUnseen, `${name} keeps hardly more than one P awake, so it says little about contention.`],
      [
        lumpy.length > 0,
        `${name} meets only a few cycles of the collector on ${lumpyProcs}, so its figures depend on where those fall. GOGC=off leaves them out.`,
      ],
    ];
    return warnings.flatMap(([applies, text]) => (applies ? text : []));
  });
}
