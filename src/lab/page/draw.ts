// The code that runs in the browser. The page holds the text of `drawPlots`, so that function may use
// nothing from outside itself but types.

import type { Chart, ChartDataset, Plugin, Scale, ScaleOptions } from "chart.js";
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
      ticks: {
        maxRotation: 0,
        autoSkip: ticks.every(({ label }) => /^[\d,.]+$/.test(label)),
        callback: (value) => ticks.find((tick) => tick.value === value)?.label,
      },
    };
  }

  function dataset(series: Series): ChartDataset<"line", Point[]> {
    const { label, color, points, lineWidth, dash, stepped, filled, marker } = series;
    return {
      label,
      stepped: stepped ? "before" : false,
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

  const whiskers: Plugin<"line"> = {
    id: "whiskers",
    beforeDatasetDraw({ ctx, chartArea, scales, data }, { index }) {
      const { data: points, borderColor } = data.datasets[index];
      ctx.save();
      ctx.beginPath();
      ctx.rect(chartArea.left, chartArea.top, chartArea.width, chartArea.height);
      ctx.clip();
      ctx.beginPath();
      for (const { x, y, xRange, yRange } of points as Point[]) {
        const line = (xs: number[], ys: number[]): void => {
          ctx.moveTo(scales.x.getPixelForValue(xs[0]), scales.y.getPixelForValue(ys[0]));
          ctx.lineTo(scales.x.getPixelForValue(xs[1]), scales.y.getPixelForValue(ys[1]));
        };
        if (y !== null && xRange) line(xRange, [y, y]);
        if (y !== null && yRange) line([x, x], yRange);
      }
      Object.assign(ctx, { strokeStyle: borderColor, lineWidth: 1.5, globalAlpha: 0.6 }).stroke();
      ctx.restore();
    },
  };

  library.defaults.font.family = "system-ui, sans-serif";
  library.defaults.color = "#444";
  for (const [id, { x, y, series, hidesLegend }] of Object.entries(plots)) {
    new library<"line", Point[]>(id, {
      type: "line",
      data: { datasets: series.map(dataset) },
      plugins: [whiskers],
      options: {
        animation: false,
        maintainAspectRatio: false,
        locale: "en-US",
        scales: { x: scale(x), y: scale(y) },
        interaction: { mode: "nearest", intersect: false },
        plugins: {
          legend: { display: !hidesLegend, position: "bottom", labels: { usePointStyle: true, boxHeight: 8 } },
          tooltip: {
            filter: ({ raw }) => (raw as Point).note !== undefined,
            callbacks: { title: () => "", label: ({ raw }) => (raw as Point).note },
          },
        },
      },
    });
  }
}
