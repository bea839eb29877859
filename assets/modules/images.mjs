// A plot as an image file. It is laid out anew at the file's size, so the window has no say in it.

import { cameraOf, mapAxes, sceneInView, withFittedText } from "./axes.mjs";
import { setProps } from "./dash.mjs";
import { arrangedLabels, arrangeLabels } from "./labels.mjs";
import { withData } from "./measured.mjs";
import { dataUrlOf } from "./page.mjs";
import { plots, toNumber, withStretch } from "./plots.mjs";
import { view } from "./view.mjs";

const PRINT_SCALE = 3;
const MAX_PIXELS = 8000;
// These lengths are in pixels.
const LEAST = { width: 720, height: 400 }; // A smaller image is a reduced copy, so that its words still fit.
const LETTER = { caption: 5.8, legend: 6.3 };
const LINE = { heading: 40, caption: 15, legend: 16 };
const SWATCH = 56; // What a legend takes beside its words.
const COLOUR_BAR = 90;
const EDGE = 14;

/** @typedef {{heading: string, phrases: string[]}} Caption */

/** @type {(presses: unknown, name: string, width: unknown, height: unknown, captions: Record<string, Caption>) => Promise<unknown>} */
export async function saveImage(_, name, wantedWidth, wantedHeight, captions) {
  const format = dash_clientside.callback_context.triggered_id?.image;
  const plot = plots().find((one) => one.name === name);
  const problem = format && whyNoPicture(name);
  setProps("export-problem", { children: problem, hide: !problem });
  if (!format || problem || !plot) return dash_clientside.no_update;
  const size = [wantedWidth, wantedHeight].map((side) => Math.min(Math.max(Number(side) || 0, 200), 4000));
  const figure = await withPlacedLabels(onPage(chosenFigure(plot), captions[name], size), plot);
  const scale = format === "png" ? Math.min(PRINT_SCALE, MAX_PIXELS / Math.max(...size)) : 1;
  const [width, height] = size.map((side) => Math.round(scale * side));
  const config = { plotGlPixelRatio: PRINT_SCALE };
  const drawn = await Plotly.toImage(
    { ...figure, config },
    { format: "svg", width: figure.layout.width, height: figure.layout.height, imageDataOnly: true },
  );
  const svg = await withFont(drawn.replace(/ width=".*?" height=".*?"/, ` width="${width}" height="${height}"`));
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

/** Returns a copy of a plot's figure, with its key and the user's data, zoom and marker. @type {(plot: Plot) => Figure} */
function chosenFigure(plot) {
  const figure = structuredClone(withData(plot.figure));
  const layout = mapAxes(figure.layout, (axis, name) =>
    plot.kept[name] ? { ...axis, range: [...plot.kept[name]], autorange: false } : axis,
  );
  /** @type {Props[]} */
  const data = withStretch(figure).map((trace) => ({ ...trace, showlegend: isInKey(trace) }));
  const color = getComputedStyle(document.body).getPropertyValue("--warning");
  const [x, y] = (layout.meta.marker ?? []).map((/** @type {string} */ key) => [toNumber(view.fields[key])]);
  if (y) {
    const marker = { size: 11, color, line: { width: 2, color: layout.template.layout.paper_bgcolor } };
    data.push({ x, y, marker, mode: "markers", showlegend: false });
  } else if (x) {
    const upright = { type: "line", x0: x[0], x1: x[0], y0: 0, y1: 1, yref: "paper", line: { color, width: 1 } };
    layout.shapes = [...(layout.shapes ?? []), upright];
  }
  const key = (layout.meta.legend ?? []).map((/** @type {Props} */ entry) =>
    layout.scene ? { ...entry, type: "scatter3d", z: [null], legendrank: 1 } : { ...entry, legendrank: 1 },
  );
  return { data: [...data, ...key], layout };
}

/** Tells whether a trace has an entry of its own, as a fit's do and those that the browser adds. @param {Props} trace */
const isInKey = (trace) => Boolean(trace.showlegend || (trace.meta?.isAdded && trace.x.length));

/** @param {string} words */
const lettersIn = (words) => words.replace(/<.*?>/g, "").replace(/&.*?;/g, "&").length;

/** Joins phrases into lines of at most so many letters. @type {(phrases: string[], letters: number) => string[]} */
function wrap(phrases, letters) {
  const lines = /** @type {string[]} */ ([]);
  for (const phrase of phrases) {
    const longer = `${lines.at(-1)} ${phrase}`;
    if (lines.length && lettersIn(longer) <= letters) lines[lines.length - 1] = longer;
    else lines.push(phrase);
  }
  return lines;
}

/** Lays a figure out under its caption and beside its key, on a page that has the file's shape.
 * @type {(figure: Figure, caption: Caption, size: number[]) => Figure} */
function onPage({ data, layout }, { heading, phrases }, size) {
  const keyLines = data.filter((trace) => trace.showlegend).flatMap((trace) => trace.name.split("<br>"));
  const keyHeight = (LINE.legend + 3) * keyLines.length;
  const keyWidth = keyLines.length ? SWATCH + LETTER.legend * Math.max(...keyLines.map(lettersIn)) : EDGE;
  const linesAt = (/** @type {number} */ width) =>
    wrap(layout.meta.phrases ?? phrases, (width - 2 * EDGE) / LETTER.caption);
  const ownTop = Math.max(layout.margin?.t ?? 0, EDGE);
  const topAt = (/** @type {number} */ width) => LINE.heading + LINE.caption * linesAt(width).length + EDGE + ownTop;
  const leastWidth = Math.max(LEAST.width, 1.35 * LETTER.legend * lettersIn(heading));
  const leastHeight = topAt(Math.max(size[0], leastWidth)) + Math.max(LEAST.height - 100, keyHeight + EDGE);
  const enlargement = Math.max(1, leastWidth / size[0], leastHeight / size[1]);
  const [width, height] = size.map((side) => Math.round(enlargement * side));
  const bar = data.some((trace) => trace.colorbar) ? COLOUR_BAR : 0;
  const margin = { ...layout.template.layout.margin, ...layout.margin, t: topAt(width), r: keyWidth + bar };
  const title = {
    ...{ text: heading, font: { size: 15, color: layout.template.layout.legend.font.color } },
    ...{ x: EDGE / width, y: 1 - (EDGE + 12) / height, xanchor: "left", yanchor: "top" },
    subtitle: { text: linesAt(width).join("<br>"), font: { size: 11, color: layout.template.layout.font.color } },
  };
  const [across, down] = [width - margin.l - margin.r, height - margin.t - margin.b];
  const legend = { x: 1 + (bar + 6) / across, xanchor: "left", y: 1, yanchor: "top", maxheight: 2 * height };
  const fitted = withFittedText(layout, across + 60, down + 60);
  return { data, layout: { ...fitted, width, height, margin, title, legend, showlegend: true } };
}

/** Draws a figure out of sight, to find where its labels fit. Its key then drops the symbols that are not needed.
 * @type {(figure: Figure, plot: Plot) => Promise<Figure>} */
async function withPlacedLabels({ data, layout }, plot) {
  const { width, height, margin } = layout;
  if (layout.scene) {
    const camera = (plot.kept.camera && cameraOf(plot)) || layout.scene.camera;
    layout.scene = sceneInView(layout.scene, camera, width - margin.l - margin.r, height - margin.t - margin.b);
  }
  if (!(layout.scene ?? layout).annotations?.length) return { data, layout };
  const graph = document.body.appendChild(Object.assign(document.createElement("div"), { className: "unseen" }));
  try {
    await Plotly.newPlot(graph, data, structuredClone(layout), { displayModeBar: false });
    await new Promise(requestAnimationFrame); // A scene places its labels as it is painted.
    const { spelledOut, abbreviated } = arrangeLabels(graph);
    (layout.scene ?? layout).annotations = arrangedLabels(graph);
    const isNeedless = (/** @type {Props} */ { meta }) =>
      meta?.entry && (spelledOut.has(meta.entry) || !abbreviated.has(meta.entry));
    return { data: data.filter((trace) => !isNeedless(trace)), layout };
  } finally {
    Plotly.purge(graph);
    graph.remove();
  }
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
