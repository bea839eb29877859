// A plot as an image file, as it stands on the screen.

import { setProps } from "./dash.mjs";
import { arrangedLabels } from "./labels.mjs";
import { dataUrlOf } from "./page.mjs";
import { plots, toNumber } from "./plots.mjs";
import { view } from "./view.mjs";

const PRINT_SCALE = 3;
const MAX_PIXELS = 8000;

/** @type {(presses: unknown, name: string, ...size: unknown[]) => Promise<unknown>} */
export async function saveImage(_, name, ...size) {
  const format = dash_clientside.callback_context.triggered_id?.image;
  const graph = plots().find((plot) => plot.name === name)?.graph;
  const problem = format && whyNoPicture(name);
  setProps("export-problem", { children: problem, hide: !problem });
  if (!format || problem || !graph) return dash_clientside.no_update;
  const [width, height] = size.map((side) => Math.min(Math.max(Number(side) || 0, 200), 4000));
  const [x, y] = (graph.layout.meta.marker ?? []).map((/** @type {string} */ key) => [toNumber(view.fields[key])]);
  const marker = { size: 11, color: "#c2255c", line: { width: 2, color: "white" } };
  const { scene, meta, annotations: _all, ...layout } = graph.layout;
  const here = y ? [{ x, y, marker, mode: "markers", showlegend: false }] : [];
  const key = (meta.legend ?? []).map((/** @type {Props} */ entry) =>
    scene ? { ...entry, type: "scatter3d", z: [null] } : entry,
  );
  const data = [...graph.data, ...here, ...key];
  const annotations = arrangedLabels(graph);
  Object.assign(layout, scene ? { scene: { ...scene, annotations } } : { annotations }, { showlegend: true });
  if (x && !y)
    layout.shapes = [
      ...(layout.shapes ?? []),
      { type: "line", x0: x[0], x1: x[0], y0: 0, y1: 1, yref: "paper", line: { color: marker.color, width: 1 } },
    ];
  const scale = format === "png" ? Math.min(PRINT_SCALE, MAX_PIXELS / Math.max(width, height)) : 1;
  const options = { format: "svg", width, height, scale, imageDataOnly: true };
  const svg = await withFont(await Plotly.toImage({ data, layout }, options));
  return {
    content: format === "png" ? await toPng(svg) : svg,
    base64: format === "png",
    filename: `${view.fields.model.replace(/\.toml$/, "")}-${name}.${format}`,
  };
}

/** Says why a panel cannot be saved, if its graph holds nothing or a figure of earlier settings. @param {string} name */
function whyNoPicture(name) {
  const panel = document.getElementById(name);
  const note = document.getElementById(`${name}-note`)?.textContent;
  if (panel?.matches(".failed")) return `This panel has no picture at these settings. ${note}`;
  if (!panel?.checkVisibility()) return "This panel has no picture just now. Choose another.";
  const isDrawn = plots().some((plot) => plot.name === name && plot.graph) && !panel.matches(".stale");
  return isDrawn ? "" : "This panel has not been drawn at these settings yet. Let it finish, and try again.";
}

/** Embeds the page's font in an SVG, which as a file or an image cannot fetch it. @param {string} svg */
async function withFont(svg) {
  let faces = document.getElementById("font")?.textContent ?? "";
  for (const [, address] of faces.matchAll(/url\((.*?)\)/g)) {
    const file = await (await fetch(address)).blob();
    faces = faces.replace(address, await dataUrlOf(file));
  }
  return svg.replace(/<\/svg>$/, `<style>${faces}</style></svg>`);
}

/** Paints an SVG, and returns it as a PNG in base64. @param {string} svg */
async function toPng(svg) {
  const image = new Image();
  image.src = await dataUrlOf(new Blob([svg], { type: "image/svg+xml" }));
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d")?.drawImage(image, 0, 0);
  return canvas.toDataURL("image/png").split(",")[1];
}
