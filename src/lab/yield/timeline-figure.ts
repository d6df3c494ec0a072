// A timeline as a chart. P n has the lane at y = -n, and the requests that wait have rows below the Ps.

import type { Figure, Point, Series } from "../page/model.ts";
import type { Activity } from "../programs/yield-timeline.ts";
import { quantiles } from "../statistics.ts";
import { formatNumber } from "../table.ts";
import { TIMELINE_MS, type Timeline } from "./timeline.ts";

/** The height of the waiting requests' area, and of the legend with the time axis. */
const WAITING_PX = 90;
const FRAME_PX = 90;
const MIN_WAITING_ROWS = 20;

function bar(from: number, to: number, y: number): Point[] {
  return [
    { x: from, y },
    { x: to, y },
    { x: to, y: null },
  ];
}

/** For each request, the first row that is free when it arrives. */
function waitingRows(requests: Timeline["requests"]): number[] {
  const freeFrom: number[] = [];
  return requests.map(({ arrivedMs, startedMs }) => {
    const free = freeFrom.findIndex((time) => time <= arrivedMs);
    const row = free === -1 ? freeFrom.length : free;
    freeFrom[row] = startedMs;
    return row;
  });
}

/** `all` are the timelines that share its scales. */
export function timelineFigure(timeline: Timeline, color: string, all = [timeline]): Figure {
  const { policy, lanes, requests } = timeline;
  const lanePx = lanes.length <= 16 ? 28 : 12;
  const waitingHeight = WAITING_PX / lanePx;
  const rows = waitingRows(requests);
  const rowHeight = waitingHeight / Math.max(MIN_WAITING_ROWS, ...all.flatMap((each) => waitingRows(each.requests)));
  const waitsMs = requests.map(({ arrivedMs, startedMs }) => startedMs - arrivedMs);
  const running = (label: string, shown: Activity, shade: string): Series => ({
    label,
    color: shade,
    lineWidth: 0.7 * lanePx,
    points: lanes.flatMap((lane, p) =>
      lane.filter(({ activity }) => activity === shown).flatMap(({ fromMs, toMs }) => bar(fromMs, toMs, -p)),
    ),
  });
  const series: Series[] = [
    {
      label: "request runs",
      color,
      marker: { shape: "circle", radius: 2.5 },
      points: requests.map(({ startedMs, p }, i) => ({
        x: startedMs,
        y: -p,
        note: `ran on P${p} after ${formatNumber(waitsMs[i], 3)} ms`,
      })),
    },
    {
      label: "request waits",
      color,
      lineWidth: Math.min(2, 0.6 * rowHeight * lanePx),
      points: requests.flatMap(({ arrivedMs, startedMs }, i) =>
        bar(arrivedMs, startedMs, -lanes.length - rows[i] * rowHeight),
      ),
    },
    running("sender (foreground)", "sender", "#999da3"),
    running("background", "background", "#d0dae6"),
  ];
  const ticks = [
    { value: -lanes.length - waitingHeight / 2, label: "waiting" },
    ...lanes.map((_, p) => ({ value: -p, label: `P${p}` })).reverse(),
  ];
  const endMs = Math.max(TIMELINE_MS, ...all.flatMap((each) => each.requests.map(({ startedMs }) => startedMs)));
  const [medianUs, longestUs] = quantiles(waitsMs, [0.5, 1]).map((ms) => formatNumber(1000 * ms));
  return {
    title: `Timeline: ${policy}`,
    caption: `The bands show what each P ran, a dot is a request running there, and a line below is its wait. The median wait here was ${medianUs} µs, and the longest ${longestUs} µs.`,
    heightPx: (lanes.length + 1) * lanePx + WAITING_PX + FRAME_PX,
    plot: {
      x: { title: "time (ms)", min: 0, max: endMs },
      y: { title: "where", min: -lanes.length - waitingHeight - 0.3, max: 0.7, ticks },
      series,
    },
  };
}
