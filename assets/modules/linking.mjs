// Ties the time series to the portrait: a moment in one is a point in the other, or a state of the web.
import { place } from "./axes.mjs";
import { paint } from "./canvas.mjs";
import { delegate, on } from "./dash.mjs";
import { orbitOf, plots, timeline } from "./plots.mjs";

const PLAY_MS = 20000;
let isPlaying = false;

const portrait = () => plots().find((plot) => timesOf(plot));
/** @param {Plot} [plot] @returns {number[]} */
const timesOf = (plot) => plot?.figure.layout.meta.times ?? plot?.figure.layout.meta.moments;

/** @type {(plot: Plot, at: number | undefined) => void} */
function showWeb(plot, index) {
  plot.stage.classList.toggle("animated", index !== undefined);
  if (index === undefined || plot.preview) return;
  const data = plot.figure.data.map(({ meta, line, marker, ...trace }) => ({
    ...trace,
    line: { ...line, width: meta?.widths?.[index] ?? line.width },
    marker: { ...marker, size: meta?.sizes?.[index] ?? marker?.size },
  }));
  paint(plot, { ...plot.figure, data });
}

/** @param {number} [moment] */
function mark(moment = Number.NaN) {
  const [plot, series] = [portrait(), timeline()];
  if (series) place(series, ".cursor", isPlaying ? [moment] : []);
  if (!plot?.graph) return;
  const times = timesOf(plot);
  const next = Math.max(times.findLastIndex((time) => time < moment) + 1, 1);
  if (plot.layout.meta.moments)
    return showWeb(plot, Number.isNaN(moment) ? undefined : Math.min(next, times.length - 1));
  const passed = (moment - times[next - 1]) / (times[next] - times[next - 1] || 1);
  const share = plot.layout.meta.isDiscrete ? Math.round(passed) : passed;
  place(
    plot,
    ".cursor",
    orbitOf(plot.figure).map(([, values]) => values[next - 1] * (1 - share) + values[next] * share),
  );
}

on("plot", (plot) => {
  const follows = () => plot === timeline() && !isPlaying;
  plot.graph.on("plotly_hover", (/** @type {Props} */ { points }) => follows() && mark(points[0]?.x));
  plot.graph.on("plotly_unhover", () => follows() && mark());
});

delegate("click", "[data-play]", (button) => {
  const began = performance.now();
  const step = () => {
    const times = timesOf(portrait());
    isPlaying &&= button.isConnected && Boolean(times);
    button.ariaPressed = isPlaying;
    if (!isPlaying) return mark();
    const [from, to] = timeline()?.layout.xaxis.range ?? [times[0], times[times.length - 1]];
    mark(from + (((performance.now() - began) / PLAY_MS) % 1) * (to - from));
    requestAnimationFrame(step);
  };
  isPlaying = !isPlaying;
  if (isPlaying) step();
});
