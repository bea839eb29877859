// A slider, a map's marker or a sweep on the move. Frames are drawn until it rests, and only
// then does the view change.

import { grainOf, valuesAt } from "./axes.mjs";
import { delegate, on, propsOf, same, setProps } from "./dash.mjs";
import { placeMarker, plotAround, plots, showPreview } from "./plots.mjs";
import { fetchAhead, nearest } from "./prefetch.mjs";
import { edit, isJumping, isLog, record, shownBy, textAt, view } from "./view.mjs";

const REST_MS = { held: 400, keys: 250, released: 50 };
const SPEED_MS = 150; // The thumb's speed is measured over this time.
const TEXT_MS = 300; // Numbers in a table cannot be read faster.
const SWEEP_MS = 15000;
const COMMIT_MS = 1500; // A sweep brings the other panels up to date at this interval.

/** The values that the drag has lately passed, and when. @type {{time: number, values: Values}[]} */
let trail = [];
/** @type {Values} */
let steps = {};
/** @type {Frame | undefined} */
let drawn;
/** @type {HTMLElement | undefined} */
let sweeping;
let [restTimer, nextFrame, shownAt, drags] = [0, 0, 0, 0];

// A clientside callback for each step would take longer than a frame.
new MutationObserver((changes) => {
  for (const { target } of changes) {
    const thumb = /** @type {HTMLElement} */ (target);
    const slider = thumb.closest("[data-field]")?.getAttribute("data-field") ?? "";
    const [shown, value] = [shownBy({ slider }), Number(thumb.ariaValueNow)];
    if (shown && value !== shown.value && !isJumping()) move({ [slider]: value }, { [slider]: shown.step });
  }
}).observe(document.body, { subtree: true, attributeFilter: ["aria-valuenow"] });

/** @type {(values: Values, grid: Values) => void} */
function move(values, grid) {
  const time = performance.now();
  const recent = same(grid, steps) ? trail.filter((past) => past.time > time - 4 * SPEED_MS) : [];
  trail = [...recent, { time, values }];
  steps = grid;
  for (const [key, value] of Object.entries(values)) {
    Object.assign(shownBy({ slider: key }) ?? {}, { value });
    view.dragged[key] = textAt(key, value);
    showInBox(key, view.dragged[key]);
  }
  view.isDragging = true;
  document.body.classList.add("dragging");
  plots().forEach(placeMarker);
  restIn(view.isHeld ? REST_MS.held : REST_MS.keys);
  drawSoon();
}

/** Writes in a slider's box directly, since going through Dash would cost a frame. @type {(key: string, value: string) => void} */
function showInBox(key, value) {
  Object.assign(document.querySelector(`[data-field="${CSS.escape(key)}"] input`) ?? {}, { value });
}

function drawSoon() {
  cancelAnimationFrame(nextFrame);
  if (Object.keys(view.dragged).length) nextFrame = requestAnimationFrame(draw);
}

function draw() {
  const [now, { values }] = [performance.now(), trail[trail.length - 1]];
  const from = trail.findLast((past) => past.time < now - SPEED_MS) ?? trail[0];
  const elapsed = now - from.time + 1;
  const speeds = Object.keys(steps).map((key) => [key, (values[key] - from.values[key]) / steps[key] / elapsed]);
  const { frame } = nearest(values, steps);
  if (view.isDragging) fetchAhead(values, steps, Object.fromEntries(speeds), allow);
  if (!frame || frame === drawn || !Object.keys(view.dragged).length) return;
  const isTextDue = now > shownAt + TEXT_MS && Object.values(frame).some(({ props }) => Object.keys(props).length);
  [drawn, shownAt] = [frame, isTextDue ? now : shownAt];
  for (const plot of plots()) {
    const part = plot.graph && frame[plot.name];
    const isMarked = Object.keys(values).every((key) => plot.layout.meta.marker?.includes(key));
    plot.stage.closest("section")?.toggleAttribute("data-follows", Boolean(part || isMarked));
    if (part) showPreview(plot, part.figure);
    for (const [id, props] of Object.entries((isTextDue && part?.props) || {})) setProps(id, props);
  }
}

/** @type {(key: string, value: number) => number} */
function allow(key, value) {
  const { min, max } = shownBy({ slider: key }) ?? {};
  return Number(Math.min(Math.max(value, min), max).toPrecision(12));
}

function commit() {
  setProps("drags", { data: ++drags });
  edit({ ...view.dragged, ...(Object.keys(steps).length === 1 && { do: "slide" }) });
}

/** @param {number} milliseconds */
function restIn(milliseconds) {
  clearTimeout(restTimer);
  restTimer = setTimeout(() => {
    if (!view.isDragging) return record();
    [view.isDragging, drawn] = [false, undefined];
    document.body.classList.remove("dragging");
    commit();
  }, milliseconds);
}

function release() {
  [view.isHeld, sweeping] = [false, undefined];
  restIn(REST_MS.released);
}

/** Drops a drag or a sweep that is under way, so that its value does not land on the next view. */
function abandon() {
  clearTimeout(restTimer);
  if (view.isDragging) setProps("drags", { data: ++drags });
  for (const key of Object.keys(view.dragged)) showInBox(key, propsOf({ key, kind: "text", place: "" })?.value);
  Object.assign(view, { dragged: {}, isDragging: false, isHeld: false });
  [sweeping, drawn] = [undefined, undefined];
  document.body.classList.remove("dragging");
}

on("jump", abandon);
delegate("pointerdown", ".quantity .mantine-Slider-root, .marker", () => {
  [view.isHeld, sweeping] = [true, undefined];
});
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => view.isHeld && !sweeping && release());
addEventListener("keydown", ({ key }) => sweeping && key === "Escape" && release());
on("frames", drawSoon);

delegate("pointerdown", ".marker", (marker, { pointerId }) => marker.setPointerCapture(pointerId));
delegate("pointermove", ".marker", (marker, event) => {
  const plot = plotAround(marker);
  if (!plot || !marker.hasPointerCapture(event.pointerId)) return;
  const [values, grid] = /** @type {Values[]} */ ([{}, {}]);
  for (const [index, key] of plot.layout.meta.marker.entries()) {
    const [value, axis] = [valuesAt(plot, event)[index], plot.graph._fullLayout[index ? "yaxis" : "xaxis"]];
    values[key] = allow(key, isLog(key) ? Math.log10(value) : value);
    grid[key] = isLog(key) || axis.type === "log" ? shownBy({ slider: key })?.step : grainOf(axis.range);
  }
  move(values, grid);
  for (const [slider, value] of Object.entries(values)) setProps({ slider }, { value });
});

delegate("click", "[data-sweep]", (button) => {
  if (sweeping === button) return release();
  [view.isHeld, sweeping] = [true, button];
  const id = { slider: button.dataset.sweep };
  const { value: first, min, max, step, precision } = propsOf(id) ?? {};
  const began = performance.now();
  let committed = began;
  const advance = () => {
    if (sweeping === button && !button.isConnected) release();
    button.ariaPressed = sweeping === button;
    if (sweeping !== button) return;
    const now = performance.now();
    const share = 1 - Math.abs((((first - min) / (max - min) + (now - began) / SWEEP_MS) % 2) - 1); // To and fro.
    const value = allow(id.slider, Number((min + Math.round((share * (max - min)) / step) * step).toFixed(precision)));
    if (value !== propsOf(id)?.value) setProps(id, { value });
    if (now > committed + COMMIT_MS) {
      committed = now;
      commit();
    }
    requestAnimationFrame(advance);
  };
  advance();
});
