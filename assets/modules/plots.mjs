// Between the server's figure and its graph: the user's zoom and camera are kept, and during a
// drag the graph holds only the axes, under a canvas. figures/style.py describes a layout's `meta`.
import { axisNames, cameraOf, holdSteady, mapAxes, place, roundOnAxis, withFittedText } from "./axes.mjs";
import { paint } from "./canvas.mjs";
import { decode, delegate, emit, on, same, setProps } from "./dash.mjs";
import { withData } from "./measured.mjs";
import { edit, view } from "./view.mjs";
import { showsAnything } from "./zoom.mjs";

/** An axis shrinks when the curves fill less of it than this. */
const LEAST_FILL = { moving: 0.15, resting: 0.5 };

const SCENE_FIT = 0.7; // The size of a 3-D box, for each unit of its plot's width over its height.
const SCENE_LABELS = 100; // The width in pixels that its labels take.

/** @type {Map<string, Plot>} */
const known = new Map();
/** The zoom on the time series that the portrait shows. @type {unknown} */
let linkedZoom;
export const plots = () => [...known.values()].filter((plot) => plot.stage.isConnected);
/** @param {Element} element */
export const plotAround = (element) => plots().find((plot) => plot.stage.contains(element));

/** Called whenever a panel's callback has answered, with a new figure or not.
 * @type {(status: unknown, packed: Figure | undefined, name: string) => void} */
export function showFigure(_, packed, name) {
  const stage = /** @type {HTMLElement} */ (document.querySelector(`#${name} .stage`));
  const plot = packed && stage && (plotAround(stage) ?? adopt(name, stage));
  if (!plot || (plot.preview ? Object.keys(view.dragged).length : packed === plot.packed)) return;
  const figure = /** @type {Figure} */ (decode(packed));
  for (const trace of figure.data.filter(({ meta }) => meta?.labels)) {
    trace.text = trace.z.map((/** @type {number[]} */ row) => Array.from(row, (value) => trace.meta.labels[value]));
  }
  const isSameFrame = figure.layout.meta.frame === plot.layout.meta?.frame;
  if (!isSameFrame) plot.kept = plot.kept.options ? { options: true } : {};
  if (!showsAnything(withData(figure), plot.kept)) forgetZoom(plot);
  redraw(Object.assign(plot, { packed, figure, isSteady: isSameFrame && Boolean(plot.preview), preview: undefined }));
}

/** Drops the zoom of a flat plot, and tells whether it had one. @param {Plot} plot */
function forgetZoom(plot) {
  const { xaxis, yaxis, ...others } = plot.kept;
  if (xaxis || yaxis) Object.assign(plot, { kept: others, layout: plot.figure.layout });
  return Boolean(xaxis || yaxis);
}

/** @param {Plot} plot */
function redraw(plot) {
  if (plot.preview) return;
  setProps(`${plot.name}-graph`, { figure: compose(plot) });
  const zoom = plot === timeline() && plot.kept.xaxis;
  if (plot !== timeline() || same(zoom, linkedZoom)) return;
  linkedZoom = zoom;
  for (const other of plots()) if (other.layout.meta?.times) redraw(other);
}

/** Fits the server's figure to the screen, with the user's data, zoom and camera. @type {(plot: Plot) => Figure} */
function compose(plot) {
  const { clientWidth: width, clientHeight: height } = plot.stage;
  const figure = withData(plot.preview ?? plot.figure);
  const held = plot.layout.scene ?? plot.layout;
  let layout = mapAxes({ ...plot.figure.layout, ...figure.layout }, (axis, name) => {
    if (plot.kept[name]) return { ...axis, range: [...plot.kept[name]], autorange: false };
    return plot.isSteady ? holdSteady(axis, held[name], plot.preview ? LEAST_FILL.moving : LEAST_FILL.resting) : axis;
  });
  layout = withFittedText(layout, width, height);
  if (layout.scene) {
    const { x, y, z } = layout.scene.aspectratio;
    const fit = Math.min((SCENE_FIT * (width - SCENE_LABELS)) / height, 1.35); // The box fills the width that its labels leave.
    const depth = Math.min(fit, 1);
    layout.scene.aspectratio = { x: x * fit, y: y * depth, z: z * depth ** 0.3 };
    if (plot.kept.camera) layout.scene.camera = cameraOf(plot) ?? layout.scene.camera;
  }
  plot.layout = layout;
  plot.stage.classList.toggle("zoomed", Object.keys(plot.kept).length > 0);
  return { data: withStretch(figure), layout };
}

/** Returns a figure's traces, with the stretch on which the time series is zoomed in. @param {Figure} figure */
export const withStretch = (figure) =>
  figure.data.map((trace) => (trace.uid === "stretch" ? { ...trace, ...stretchOf(figure) } : trace));

/** @type {(plot: Plot, figure: Figure) => void} */
export function showPreview(plot, figure) {
  const axesOf = () => axisNames(plot.layout).map((name) => (plot.layout.scene ?? plot.layout)[name]);
  const [before, mustClear] = [axesOf(), plot.layout.scene && !plot.preview];
  Object.assign(plot, { preview: figure, isSteady: true });
  const { data, layout } = compose(plot);
  // The style sheet hides flat curves, but a scene must be drawn without them.
  const backdrop = layout.scene ? data.filter((trace) => trace.opacity === 0) : data;
  if (mustClear || !same(before, axesOf())) {
    const bare = structuredClone(layout);
    if (!layout.meta.moments)
      (bare.scene ?? bare).annotations = layout.annotations?.filter((/** @type {Props} */ label) => !label.name);
    Plotly.react(plot.graph, backdrop, bare);
  }
  plot.stage.classList.add("previewing");
  paint(plot, { data, layout });
}

export const timeline = () => plots().find((plot) => plot.layout.meta?.isTimeline);

/** Returns an orbit's points at its `times`, for each axis. @type {(figure: Figure) => [string, number[]][]} */
export function orbitOf({ data }) {
  const [early, late] = ["transient", "attractor"].map((uid) => data.find((trace) => trace.uid === uid) ?? {});
  return [..."xyz"]
    .filter((letter) => late[letter])
    .map((letter) => [letter, [...early[letter].slice(0, -1), ...late[letter]]]);
}

/** Returns the stretch of an orbit on which the time series is zoomed in. @param {Figure} figure */
function stretchOf(figure) {
  const [{ times }, span] = [figure.layout.meta, timeline()?.kept.xaxis];
  /** @type {(value: number, at: number) => boolean} */
  const isIn = (_, index) => times[index] >= span[0] && times[index] <= span[1];
  return times && span && Object.fromEntries(orbitOf(figure).map(([letter, values]) => [letter, values.filter(isIn)]));
}

/** @param {Plot} plot */
export function placeMarker(plot) {
  const texts = (plot.layout.meta.marker ?? []).map(
    (/** @type {string} */ key) => view.dragged[key] ?? view.fields[key],
  );
  place(plot, ".marker", texts.map(toNumber));
}

/** Reads a field's number, which may be a fraction such as 1/3. */
export const toNumber = (text = "") =>
  text
    .split("/")
    .map(Number)
    .reduce((top, bottom) => top / bottom);

/** @type {(name: string, stage: HTMLElement) => Plot} */
function adopt(name, stage) {
  /** @type {Plot} */
  const plot = {
    name,
    stage,
    size: [stage.clientWidth, stage.clientHeight],
    figure: { data: [], layout: {} },
    layout: {},
    kept: {},
  };
  known.set(name, plot);
  const listen = () => {
    const graph = /** @type {any} */ (stage.querySelector(".js-plotly-plot"));
    if (!graph?.layout?.meta) return stage.isConnected && setTimeout(listen, 20);
    const drawn = () => {
      stage.classList.toggle("previewing", Boolean(plot.preview));
      stage.classList.toggle("web", Boolean(plot.layout.meta.moments));
      placeMarker(plot);
    };
    plot.graph = graph;
    graph.on("plotly_afterplot", drawn).on("plotly_react", drawn);
    graph.on("plotly_relayouting", () => plot.layout.scene && Object.assign(plot.kept, { camera: true }));
    graph.on("plotly_relayout", (/** @type {Props} */ change) => zoom(plot, change));
    graph.on("plotly_doubleclick", () => reset(plot));
    drawn();
    emit("plot", plot);
  };
  setTimeout(listen);
  return plot;
}

/** @type {(plot: Plot, change: Props) => void} */
function zoom(plot, change) {
  const changed = Object.keys(change).join();
  const isTurned = changed.includes("camera");
  if (isTurned) plot.kept.camera = true;
  const ranges = ["xaxis", "yaxis"].map((name) =>
    changed.includes(`${name}.range`) ? [...plot.graph.layout[name].range] : undefined,
  );
  if (plot.layout.meta.zoom) {
    if (ranges.some(Boolean)) plot.kept.options = true;
    setRanges(
      plot,
      ranges.map((range, index) => range?.map((end) => roundOnAxis(end, plot.graph.layout[index ? "yaxis" : "xaxis"]))),
    );
  } else Object.assign(plot.kept, ranges[0] && { xaxis: ranges[0] }, ranges[1] && { yaxis: ranges[1] });
  const size = [plot.stage.clientWidth, plot.stage.clientHeight];
  // The graph may draw its figure again at any time, so that must hold the new camera or zoom.
  const isKept = isTurned || (ranges.some(Boolean) && !plot.layout.meta.zoom);
  if (isKept || !same(size, plot.size)) redraw(Object.assign(plot, { size }));
  plot.stage.classList.toggle("zoomed", Object.keys(plot.kept).length > 0);
}

/** Sets the options of a zoom: each to `name:low:high`, or to the name alone for its usual range.
 * @type {(plot: Plot, ranges: (number[] | undefined)[]) => void} */
function setRanges(plot, ranges) {
  const options = /** @type {string[]} */ (plot.layout.meta.zoom ?? []);
  const edits = options.flatMap((key, index) =>
    ranges[index] ? [[key, [view.fields[key].split(":")[0], ...ranges[index]].join(":")]] : [],
  );
  if (edits.length) edit(Object.fromEntries(edits));
}

/** @param {Plot | undefined} plot */
function reset(plot) {
  if (!plot) return;
  setRanges(plot, [[], []]);
  redraw(Object.assign(plot, { kept: {}, isSteady: false }));
}

delegate("click", ".reset", (button) => reset(plotAround(button)));
on("view", () => plots().forEach(placeMarker));
on("jump", () => plots().filter(forgetZoom).forEach(redraw));
on("data", () => plots().forEach(redraw));
