// Asks the server for an image file, and sends it what only the browser knows of each plot.
import { axisNames, cameraOf } from "./axes.mjs";
import { setProps } from "./dash.mjs";
import { withData } from "./measured.mjs";
import { dataUrlOf } from "./page.mjs";
import { plots, toNumber, withStretch } from "./plots.mjs";
import { view } from "./view.mjs";

/** Is given the chosen panels' names with spaces between, and then the dialog's other values in their order.
 * @type {(presses: unknown, chosen: string, hasValues: boolean, ...values: unknown[]) => Promise<unknown>} */
export async function saveImage(_, chosen, hasValues, grey, width, height, font_size, dpi) {
  const kind = dash_clientside.callback_context.triggered_id?.image;
  const listed = (chosen ?? "").split(" ");
  const panels = listed.length > 1 ? listed.filter(hasAnything) : listed;
  const problem = kind && panels.map(whyNoPicture).find(Boolean);
  setProps("export-problem", { children: problem, hide: !problem });
  if (!kind || problem) return dash_clientside.no_update;
  const changes = panels.map((name) => changesTo(/** @type {Plot} */ (plotCalled(name)), hasValues));
  const json = JSON.stringify(changes, (_, part) => (ArrayBuffer.isView(part) ? [.../** @type {any} */ (part)] : part));
  const packed = (await dataUrlOf(new Blob([json]))).split(",")[1];
  return { kind, panels, hasValues, changes: packed, options: { grey, width, height, font_size, dpi }, at: Date.now() };
}

export const chooseWidth = () =>
  dash_clientside.callback_context.triggered_id?.millimetres ?? dash_clientside.no_update;

/** @param {string} name */
const plotCalled = (name) => plots().find((plot) => plot.name === name);

/** Tells whether a panel belongs in a figure of the whole page. Those that wait for data do not. @param {string} name */
function hasAnything(name) {
  const plot = plotCalled(name);
  return Boolean(document.getElementById(name)?.checkVisibility()) && (!plot || withData(plot.figure).data.length > 0);
}

/** Says why a panel cannot be saved, if its graph holds nothing or a figure of earlier settings. @param {string} name */
function whyNoPicture(name) {
  const panel = document.getElementById(name);
  const note = document.getElementById(`${name}-note`)?.textContent;
  if (!panel?.checkVisibility()) return "This panel has no picture just now. Choose another.";
  const title = panel.getAttribute("aria-label");
  if (panel.matches(".failed")) return `${title}: there is no picture at these settings. ${note}`;
  const isDrawn = plotCalled(name)?.graph && !panel.matches(".stale");
  return isDrawn ? "" : `${title}: it has not been drawn at these settings yet. Let it finish, and try again.`;
}

/** Lists what the user's data, zoom and camera change in the server's figure. figures/printing/sent.py applies it.
 * @type {(plot: Plot, hasValues: boolean) => Props} */
function changesTo(plot, hasValues) {
  const { data, layout } = withData(plot.figure);
  if (layout.meta.fit) return { data, layout, about: (layout.meta.phrases ?? []).join(" ") };
  /** @type {Props} */
  const settings = {};
  for (const name of axisNames(layout)) {
    const { range, title } = (layout.scene ?? layout)[name];
    settings[name] = { range: plot.kept[name] ?? range, title };
  }
  if (plot.kept.camera) settings.camera = cameraOf(plot);
  const isOwn = (/** @type {Props} */ trace) => !plot.figure.data.includes(trace);
  const marker = hasValues ? markerOf(layout) : { data: [], shapes: [] };
  return { settings, shapes: marker.shapes, data: [...withStretch({ data, layout }).filter(isOwn), ...marker.data] };
}

/** Draws the mark of the current values: a dot on a map, and a line on a diagram. @type {(layout: Props) => {data: Props[], shapes: Props[]}} */
function markerOf(layout) {
  const color = getComputedStyle(document.body).getPropertyValue("--warning").trim();
  const [x, y] = (layout.meta.marker ?? []).map((/** @type {string} */ key) => [toNumber(view.fields[key])]);
  const entry = { name: "these values", showlegend: true, mode: "markers" };
  const outline = { width: 2, color: layout.template.layout.paper_bgcolor };
  if (y) return { data: [{ ...entry, x, y, marker: { size: 11, color, line: outline } }], shapes: [] };
  if (!x) return { data: [], shapes: [] };
  const upright = { type: "line", x0: x[0], x1: x[0], y0: 0, y1: 1, yref: "paper", line: { color, width: 1 } };
  return { data: [{ ...entry, x: [null], y: [null], marker: { color, symbol: "line-ns" } }], shapes: [upright] };
}
