// The code that runs in the browser. The page holds the text of `drawPlots`, so that function may use
// nothing from outside itself but types.

import type { Chart, ChartDataset, Scale, ScaleOptions } from "chart.js";
import type { Axis, Plot, Point, Series } from "./model.ts";

/** Draws each plot on the canvas that has its key as id. */
export function drawPlots(library: typeof Chart, plots: Record<string, Plot>): void {
  function scale({ title, log, min, max, ticks }: Axis): ScaleOptions<"linear" | "logarithmic"> {
    const common = { min, max, title: { display: true, text: title }, grid: { color: "#0000000f" } };
    const type = log ? "logarithmic" : "linear";
    if (ticks === undefined) return { ...common, type, ticks: { maxRotation: 0, includeBounds: false } };
    return {
      ...common,
      type,
      afterBuildTicks: (axis: Scale): void => {
        axis.ticks = ticks.map(({ value }) => ({ value }));
      },
      ticks: { maxRotation: 0, callback: (value) => ticks.find((tick) => tick.value === value)?.label },
    };
  }

  function dataset({ label, color, points, lineWidth, dash, filled, marker }: Series): ChartDataset<"line", Point[]> {
    return {
      label,
      data: points,
      borderColor: color,
      backgroundColor: color,
      showLine: lineWidth !== undefined,
      borderWidth: lineWidth ?? 0,
      borderDash: dash,
      borderJoinStyle: "round",
      fill: filled ? "start" : false,
      pointStyle: marker?.shape ?? (filled || (lineWidth ?? 0) > 4 ? "rect" : "line"),
      pointRadius: marker?.radius ?? 0,
      pointHoverRadius: (marker?.radius ?? 2) + 1,
      pointBorderWidth: 2,
      clip: marker === undefined ? 0 : marker.radius,
    };
  }

  library.defaults.font.family = "system-ui, sans-serif";
  library.defaults.color = "#444";
  for (const [id, { x, y, series }] of Object.entries(plots)) {
    new library<"line", Point[]>(id, {
      type: "line",
      data: { datasets: series.map(dataset) },
      options: {
        animation: false,
        maintainAspectRatio: false,
        locale: "en-US",
        scales: { x: scale(x), y: scale(y) },
        interaction: { mode: "nearest", intersect: false },
        plugins: {
          legend: { position: "bottom", labels: { usePointStyle: true, boxHeight: 8 } },
          tooltip: {
            filter: ({ raw }) => (raw as Point).note !== undefined,
            callbacks: { title: () => "", label: ({ raw }) => (raw as Point).note },
          },
        },
      },
    });
  }
}
