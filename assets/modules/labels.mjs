// Keeps a plot's labels inside it and clear of each other. figures/labels.py describes their hints.
import { projection } from "./axes.mjs";
import { attempt, on } from "./dash.mjs";
import { plots } from "./plots.mjs";

const GAP = 1.5; // The least distance between labels, in pixels.
const MARGIN = CSS.supports("-moz-appearance", "none") ? 1.5 : 0; // Firefox's boxes of text are this much too large.
/** Where a point's label may go, in its own half-widths and half-heights. */
// biome-ignore format: one row
const AROUND = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

/** @type {(one: DOMRect, other: DOMRect) => boolean} */
const overlap = (one, other) =>
  one.left < other.right + GAP &&
  other.left < one.right + GAP &&
  one.top < other.bottom + GAP / 2 &&
  other.top < one.bottom + GAP / 2;

/** Lists the shifts to try. An area's label may slide up or down by `slack`. @type {(box: DOMRect, label: Props, hints: Props, slack: number) => number[][]} */
function shiftsOf({ width, height }, { xshift = 0, yshift = 0, xanchor }, { isPoint }, slack) {
  const centre = xanchor === "left" ? xshift + width / 2 : xshift;
  const clear = Math.max(xanchor ? xshift : 0, 5);
  const around = AROUND.map(([x, y]) => [x * (width / 2 + clear) - centre, y * (height / 2 + clear) + yshift]);
  return [[0, 0], ...(isPoint ? around : [-0.3, 0.3, -0.6, 0.6, -1, 1].map((share) => [0, share * slack]))];
}

/** Returns a label's box, without the margin that some browsers add around text. @param {Element} element */
function boxOf(element) {
  const { left, top, width, height } = element.getBoundingClientRect();
  return new DOMRect(left + MARGIN, top + MARGIN, width - 2 * MARGIN, height - 2 * MARGIN);
}

/** Lists the places that a label could take in the plot's area: none if it is too large for its room.
 * @type {(box: DOMRect, label: Props, hints: Props, area: DOMRect) => DOMRect[]} */
function spotsFor(box, label, hints, area) {
  const [across, up] = hints.room ?? [1, 1];
  if (!(box.width > 0 && box.width <= across * area.width + 2 && box.height <= up * area.height + 6)) return [];
  const slack = hints.room ? Math.min((up * area.height - box.height) / 2, box.height + 12) : 0;
  return shiftsOf(box, label, hints, slack).map(([x, y]) => {
    const left = Math.max(Math.min(box.left + x, area.right - box.width - GAP), area.left + GAP);
    const top = Math.max(Math.min(box.top + y, area.bottom - box.height - GAP), area.top);
    return new DOMRect(left, top, box.width, box.height);
  });
}

/** Gives each label in turn its first free spot, clear of the marker if it can. A group gets one.
 * @type {(candidates: Props[], marker?: DOMRect) => Map<Props, DOMRect>} */
function assignSpots(candidates, marker) {
  const [chosen, groups] = [new Map(), new Set()];
  for (const candidate of candidates) {
    if (groups.has(candidate.hints.group)) continue;
    const [spots, taken] = [/** @type {DOMRect[]} */ (candidate.spots), [...chosen.values()]];
    const free = spots.filter((spot) => !taken.some((other) => overlap(spot, other)));
    if (!free.length) continue;
    chosen.set(candidate, free.find((spot) => !marker || !overlap(spot, marker)) ?? free[0]);
    if ("group" in candidate.hints) groups.add(candidate.hints.group);
  }
  return chosen;
}

/** Moves each label to a free place, and hides one that has none. @param {Plot} plot */
function arrange(plot) {
  const labels = /** @type {Props[]} */ ((plot.graph.layout.scene ?? plot.graph.layout).annotations ?? []);
  const [stage, [left, top, width, height]] = [plot.stage.getBoundingClientRect(), projection(plot).area];
  const area = new DOMRect(stage.left + left, stage.top + top, width, height);
  const elements = /** @type {HTMLElement[]} */ ([...plot.graph.querySelectorAll(".annotation, .annotation-scene")]);
  const hinted = elements.filter(({ dataset }) => labels[Number(dataset.index)]?.name);
  hinted.sort((one, other) => Number(one.dataset.index) - Number(other.dataset.index));
  for (const element of hinted) element.style.translate = "";
  const candidates = hinted.map((element) => {
    const [box, label] = [boxOf(element), labels[Number(element.dataset.index)]];
    const hints = JSON.parse(label.name);
    return { element, box, hints, spots: spotsFor(box, label, hints, area) };
  });
  const marker = plot.stage.querySelector('.marker[data-shape="dot"]:not(.cursor)')?.getBoundingClientRect();
  let [allowed, chosen] = [candidates, assignSpots(candidates, marker)];
  // An area's label falls back on a shorter form if that makes room for another label.
  for (const wordy of candidates) {
    if (!wordy.hints.room || !chosen.has(wordy)) continue;
    const others = allowed.filter((candidate) => candidate !== wordy);
    const trial = assignSpots(others, marker);
    if (trial.size > chosen.size) [allowed, chosen] = [others, trial];
  }
  for (const candidate of candidates) {
    const [{ element, box, hints }, spot] = [candidate, chosen.get(candidate)];
    const shift = spot ? [spot.left - box.left, spot.top - box.top] : [];
    Object.assign(element.style, { opacity: 1, translate: shift.map((pixels) => `${pixels}px`).join(" ") });
    element.dataset.label = !spot ? "hidden" : hints.isPoint ? "point" : "fixed";
    element.dataset.shift = shift.join();
  }
}

/** Returns the graph's labels as they stand on the screen, for an image. @type {(graph: Props) => Props[]} */
export const arrangedLabels = (graph) =>
  ((graph.layout.scene ?? graph.layout).annotations ?? []).flatMap(
    (/** @type {Props} */ label, /** @type {number} */ index) => {
      const { label: state, shift = "0,0" } =
        graph.querySelector(`.infolayer > [data-index="${index}"]`)?.dataset ?? {};
      const [x, y] = shift.split(",").map(Number);
      const moved = { xshift: (label.xshift ?? 0) + x, yshift: (label.yshift ?? 0) - y, opacity: 1 };
      return state === "hidden" ? [] : [{ ...label, ...moved }];
    },
  );

on("view", () => plots().forEach((plot) => void attempt(() => plot.layout.meta.marker && arrange(plot))));

// A scene makes its labels anew whenever it turns.
on("plot", (plot) => {
  const observer = new MutationObserver(() => attempt(() => arrange(plot)));
  const watch = () => {
    observer.observe(plot.graph.querySelector(".infolayer"), { childList: true });
    arrange(plot);
  };
  plot.graph.on("plotly_afterplot", watch);
  watch();
});
