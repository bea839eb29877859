// Keeps a plot's labels inside it and clear of each other. figures/labels.py describes their hints.
import { projection } from "./axes.mjs";
import { attempt, on } from "./dash.mjs";
import { plots } from "./plots.mjs";

const GAP = 1.5; // The least distance between labels, in pixels.
const MARGIN = CSS.supports("-moz-appearance", "none") ? 1.5 : 0; // Firefox's boxes of text are this much too large.
/** Where a point's label may go, in its own half-widths and half-heights. */
// biome-ignore format: one row
const AROUND = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

/** A label's box. That of slanted words has the small `parts` that they really cover.
 * @typedef {DOMRect & {parts?: DOMRect[]}} Spot */

/** @type {(one: Spot, other: Spot) => boolean} */
const overlap = (one, other) =>
  touch(one, other) && (one.parts ?? [one]).some((part) => (other.parts ?? [other]).some((own) => touch(part, own)));

/** @type {(one: DOMRect, other: DOMRect) => boolean} */
const touch = (one, other) =>
  one.left < other.right + GAP &&
  other.left < one.right + GAP &&
  one.top < other.bottom + GAP / 2 &&
  other.top < one.bottom + GAP / 2;

/** @param {DOMRect} box */
const centreOf = ({ left, top, width, height }) => [left + width / 2, top + height / 2];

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

/** Returns the angle and the place of words that lie along a stretch of a curve, on its left, if they fit there.
 * @type {(box: DOMRect, along: number[], area: DOMRect) => {angle: number, spots: Spot[]}} */
function spotAlong(box, along, area) {
  const [run, rise] = [along[0] * area.width, along[1] * area.height];
  const length = Math.hypot(run, rise);
  const [cosine, sine] = [run / length, rise / length];
  const width = Math.abs(cosine) * box.width + Math.abs(sine) * box.height;
  const height = Math.abs(sine) * box.width + Math.abs(cosine) * box.height;
  const aside = box.height / 2 + GAP;
  const [x, y] = [box.left + box.width / 2 - aside * sine, box.top + box.height / 2 - aside * cosine];
  const spot = new DOMRect(x - width / 2, y - height / 2, width, height);
  const isInside = spot.left > area.left && spot.right < area.right && spot.top > area.top && spot.bottom < area.bottom;
  const count = Math.ceil(box.width / box.height);
  const parts = Array.from({ length: count + 1 }, (_, part) => {
    const ahead = (part / count - 0.5) * (box.width - box.height);
    const side = box.height * (Math.abs(cosine) + Math.abs(sine));
    return new DOMRect(x + ahead * cosine - side / 2, y - ahead * sine - side / 2, side, side);
  });
  const angle = run ? (-Math.atan(rise / run) * 180) / Math.PI : -90;
  return { angle, spots: isInside && box.width <= length ? [Object.assign(spot, { parts })] : [] };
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

/** Chooses the labels' spots. Words give way to a shorter form if that makes room for another label.
 * @type {(candidates: Props[], marker?: DOMRect) => Map<Props, DOMRect>} */
function chooseSpots(candidates, marker) {
  let [allowed, chosen] = [candidates, assignSpots(candidates, marker)];
  for (const kind of ["along", "room"]) {
    for (const wordy of candidates) {
      if (!wordy.hints[kind] || !chosen.has(wordy)) continue;
      const isSameForm = (/** @type {Props} */ other) =>
        other === wordy || (other.hints.along && other.hints.group === wordy.hints.group);
      const others = allowed.filter((candidate) => !isSameForm(candidate));
      const trial = assignSpots(others, marker);
      if (trial.size > chosen.size) [allowed, chosen] = [others, trial];
    }
  }
  return chosen;
}

/** Moves each label to a free place, and hides one that has none.
 * Returns the entries of the key that the labels spell out, and those for which they show only a symbol.
 * @type {(graph: Props, marker?: DOMRect) => {spelledOut: Set<string>, abbreviated: Set<string>}} */
function arrangeLabels(graph, marker) {
  const labels = /** @type {Props[]} */ ((graph.layout.scene ?? graph.layout).annotations ?? []);
  const [frame, [left, top, width, height]] = [graph.getBoundingClientRect(), projection({ graph }).area];
  const area = new DOMRect(frame.left + left, frame.top + top, width, height);
  const elements = /** @type {HTMLElement[]} */ ([...graph.querySelectorAll(".annotation, .annotation-scene")]);
  const hinted = elements.filter(({ dataset }) => labels[Number(dataset.index)]?.name);
  hinted.sort((one, other) => Number(one.dataset.index) - Number(other.dataset.index));
  for (const element of hinted) Object.assign(element.style, { translate: "", rotate: "" });
  const candidates = hinted.map((element) => {
    const [box, label] = [boxOf(element), labels[Number(element.dataset.index)]];
    const hints = JSON.parse(label.name);
    const places = hints.along
      ? spotAlong(box, hints.along, area)
      : { angle: 0, spots: spotsFor(box, label, hints, area) };
    return { element, box, hints, ...places };
  });
  const chosen = chooseSpots(candidates, marker);
  for (const candidate of candidates) {
    const [{ element, box, hints, angle }, spot] = [candidate, chosen.get(candidate)];
    const shift = spot ? centreOf(spot).map((pixels, axis) => pixels - centreOf(box)[axis]) : [];
    const translate = shift.map((pixels) => `${pixels}px`).join(" ");
    Object.assign(element.style, { opacity: 1, translate, rotate: angle ? `${angle}deg` : "" });
    element.dataset.label = !spot ? "hidden" : hints.isPoint ? "point" : "fixed";
  }
  const shown = [...chosen.keys()].map(({ hints }) => hints);
  const entriesOf = (/** @type {Props[]} */ some) => new Set(some.map(({ entry }) => entry));
  return {
    spelledOut: entriesOf(shown.filter(({ isWhole }) => isWhole)),
    abbreviated: entriesOf(shown.filter(({ isWhole }) => !isWhole)),
  };
}

/** Arranges a plot's labels, and marks the entries of its key that they make needless. @param {Plot} plot */
function arrange(plot) {
  const marker = plot.stage.querySelector('.marker[data-shape="dot"]:not(.cursor)')?.getBoundingClientRect();
  const { spelledOut, abbreviated } = arrangeLabels(plot.graph, marker);
  for (const item of document.querySelectorAll(`#${plot.name}-key li`)) {
    const entry = item.getAttribute("data-entry") ?? "";
    const isUnused = item.querySelector(".symbol") && !abbreviated.has(entry);
    item.toggleAttribute("data-needless", Boolean(spelledOut.has(entry) || isUnused));
  }
}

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
