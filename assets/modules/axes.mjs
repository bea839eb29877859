// A layout's axes: their ranges, and where on the screen they put a point.

const SLACK = 0.025; // During a drag, curves may leave an axis by this share of it before it grows,
const HEADROOM = 0.3; // and then it grows by this share more than they need.
const LETTER = 6.2; // The width in pixels of a title's average letter.
const TICK_LINE = 12; // The height in pixels of a tick's label.
const HALF_VIEW = Math.tan(Math.PI / 8); // A scene's camera sees 45° from top to bottom.

/** @param {Props} layout */
export const axisNames = (layout) => Object.keys(layout.scene ?? layout).filter((key) => /^[xyz]axis\d*$/.test(key));

/** @type {(layout: Props, change: (axis: Props, name: string) => Props) => Props} */
export function mapAxes(layout, change) {
  const holder = { ...(layout.scene ?? layout) };
  for (const name of axisNames(layout)) holder[name] = change(holder[name], name);
  return layout.scene ? { ...layout, scene: holder } : holder;
}

/** Keeps an axis as it is while the curves fit it, since in a drag only Plotly can redraw it.
 * @type {(wanted: Props, held: Props | undefined, leastFill: number) => Props} */
export function holdSteady(wanted, held, leastFill) {
  if (!wanted.range || !held?.range || wanted.tickvals) return wanted;
  const [[low, high], [from, to]] = [wanted.range, held.range];
  const [isUnder, isOver] = [from - low, high - to].map((excess) => excess > SLACK * (to - from));
  if (!isUnder && !isOver && high - low > leastFill * (to - from)) return held;
  const room = HEADROOM * (high - low);
  const floor = from >= -SLACK * (to - from) ? Math.min(low, 0) : -Infinity;
  return { ...wanted, range: [isUnder ? Math.max(low - room, floor) : low, isOver ? high + room : high] };
}

/** Shortens a title that is too long: by breaking it, then by dropping words before its symbol.
 * @type {(axis: Props, pixels: number, lines: number) => Props} */
function withFittedTitle(axis, pixels, lines) {
  const words = axis.title?.text?.split(" ") ?? [];
  const fits = (/** @type {string[]} */ some) => LETTER * some.join(" ").replace(/<.*?>/g, "").length <= pixels;
  if (!words.length || fits(words) || axis.title?.text.includes("<br>")) return axis;
  for (let count = words.length - 1; count >= 0; count--) {
    const kept = [...words.slice(0, count), ...(count && count < words.length - 1 ? ["…"] : []), words.at(-1)];
    const cut = Math.ceil(kept.length / lines);
    const rows = [kept.slice(0, cut), kept.slice(cut)].filter((row) => row.length);
    if (rows.every(fits)) return { ...axis, title: { text: rows.map((row) => row.join(" ")).join("<br>") } };
  }
  const symbol = words.at(-1).replace(/<.*?>/g, "");
  return { ...axis, title: { text: `${symbol.slice(0, pixels / LETTER - 1)}…` } };
}

/** Keeps ticks from an axis's ends, where a scene's axes meet and two would collide. @type {(axis: Props) => Props} */
function withInnerTicks(axis) {
  if (!axis.range || axis.type === "log") return axis;
  const [low, high] = axis.range;
  const [from, to] = [low + 0.09 * (high - low), high - 0.09 * (high - low)];
  const unit = 10 ** Math.floor(Math.log10((to - from) / 4.6));
  const step = unit * ([1, 2, 5].find((factor) => (to - from) / (factor * unit) < 4.6) ?? 10);
  const first = Math.ceil(from / step);
  const ticks = Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
  return { ...axis, tickmode: "array", tickvals: ticks.map((tick) => Number(tick.toPrecision(12))) };
}

/** Drops the labels of chosen ticks that would touch. The middle one and then the outermost have the right of way.
 * @type {(axis: Props, pixels: number, sizeOf: (label: string) => number) => Props} */
function withSpacedTicks(axis, pixels, sizeOf) {
  if (!axis.ticktext || !axis.range) return axis;
  const [[low, high], middle] = [axis.range, (axis.ticktext.length - 1) / 2];
  const labels = /** @type {string[]} */ ([...axis.ticktext]);
  const rank = (/** @type {number} */ tick) => (tick === middle ? labels.length : Math.abs(tick - middle));
  const kept = /** @type {number[]} */ ([]);
  for (const tick of [...labels.keys()].filter((one) => labels[one]).sort((one, other) => rank(other) - rank(one))) {
    const distanceTo = (/** @type {number} */ other) =>
      Math.abs((axis.tickvals[tick] - axis.tickvals[other]) / (high - low)) * pixels;
    if (kept.every((other) => 2 * distanceTo(other) >= sizeOf(labels[tick]) + sizeOf(labels[other]))) kept.push(tick);
  }
  return { ...axis, ticktext: labels.map((label, tick) => (kept.includes(tick) ? label : "")) };
}

/** Fits the axes' titles and ticks to a plot of this size in pixels. @type {(layout: Props, width: number, height: number) => Props} */
export const withFittedText = (layout, width, height) =>
  mapAxes(layout, (axis, name) => {
    if (layout.scene) return withFittedTitle(withInnerTicks(axis), 0.4 * height, 1);
    const [from, to] = axis.domain ?? [0, 1];
    const scale = layout.template.layout.font.size / 11;
    const isAcross = name[0] === "x";
    const lengthLess = (/** @type {number} */ margins) =>
      ((to - from) * ((isAcross ? width : height) - margins)) / scale;
    const widthOf = (/** @type {string} */ label) => LETTER * label.replace(/<[^>]*>/g, "").length;
    const spaced = withSpacedTicks(axis, lengthLess(60), isAcross ? widthOf : () => TICK_LINE);
    return withFittedTitle(spaced, lengthLess(45), isAcross ? 1 : 2);
  });

/** @type {(axis: Props, values: Iterable<number>) => Props} */
export function widenToHold(axis, values) {
  const [[low, high], finite] = [axis.range, [...values].filter(Number.isFinite)];
  const [least, most] = [Math.min(low, ...finite), Math.max(high, ...finite)];
  const margin = 0.04 * (most - least);
  const range = [least < low ? least - margin : low, most > high ? most + margin : high];
  return { ...axis, range, dtick: most - least < 7 ? axis.dtick : undefined };
}

/** Asks the scene for its camera, since only it knows where a rotation has got to. @param {Pick<Plot, "graph">} plot */
export const cameraOf = (plot) => plot.graph?._fullLayout.scene?._scene?.getCamera();

/** Returns how to turn a point into pixels, and the plot's area (left, top, width, height). `row` is a trace's `yaxis`.
 * @type {(plot: Pick<Plot, "graph">, row?: string) => {area: number[], project: (x: number, y: number, z: number) => number[]}} */
export function projection(plot, row = "y") {
  const { scene, xaxis, [row.replace("y", "yaxis")]: yaxis, _size: size } = plot.graph._fullLayout;
  const area = [size.l, size.t, size.w, size.h];
  if (scene) return { area, project: sceneProjection(scene, cameraOf(plot) ?? scene.camera, area) };
  return { area, project: (x, y) => [xaxis._offset + xaxis.c2p(x), yaxis?._offset + yaxis?.c2p(y)] };
}

/** @type {(scene: Props, camera: Props, area: number[]) => (...point: number[]) => number[]} */
function sceneProjection(scene, camera, [left, top, width, height]) {
  const [eye, centre, sky] = ["eye", "center", "up"].map((part) => [camera[part].x, camera[part].y, camera[part].z]);
  const ahead = unit(centre.map((coordinate, axis) => coordinate - eye[axis]));
  const right = unit(cross(ahead, sky));
  const up = cross(right, ahead);
  const box = [..."xyz"].map((letter) => [...scene[`${letter}axis`].range, scene.aspectratio[letter]]);
  return (...point) => {
    const ray = box.map(([low, high, size], axis) => ((point[axis] - low) / (high - low) - 0.5) * size - eye[axis]);
    const scale = height / 2 / HALF_VIEW / Math.max(dot(ray, ahead), 1e-3);
    return [left + width / 2 + scale * dot(ray, right), top + height / 2 - scale * dot(ray, up)];
  };
}

/** @type {(a: number[], b: number[]) => number} */
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
/** @type {(a: number[], b: number[]) => number[]} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
/** @param {number[]} vector */
const unit = (vector) => vector.map((coordinate) => coordinate / Math.hypot(...vector));

/** Puts one of a plot's marks at a point, or as an upright line at one value, or nowhere.
 * @type {(plot: Plot, selector: string, point: number[]) => void} */
export function place(plot, selector, point) {
  if (!plot.graph) return;
  const mark = /** @type {HTMLElement} */ (plot.stage.querySelector(selector));
  const { area, project } = projection(plot);
  const pixels = project(point[0], point[1], point[2]).slice(0, point.length);
  const isInView = pixels.every((pixel, axis) => pixel > area[axis] - 1 && pixel < area[axis] + area[axis + 2] + 1);
  mark.dataset.shape = !point.length || !isInView ? "none" : point.length === 1 ? "line" : "dot";
  mark.style.transform = `translate(${pixels[0]}px, ${pixels[1] ?? area[1]}px)`;
  mark.style.height = point.length === 1 ? `${area[3]}px` : "";
}

/** Returns the value at a place on an axis, to the digits that it can show. @type {(place: number, axis: Props) => number} */
export function roundOnAxis(place, { range, type }) {
  if (type === "log") return Number((10 ** place).toPrecision(3));
  return Number((Math.round(place / grainOf(range)) * grainOf(range)).toPrecision(14));
}

/** @param {number[]} range */
export const grainOf = ([low, high]) => 10 ** Math.floor(Math.log10(Math.abs(high - low) / 150));

/** Returns the places under a pointer on a flat plot, each with its axis. @type {(plot: Plot, event: PointerEvent) => [number, Props][]} */
function placesAt({ stage, graph }, { clientX, clientY }) {
  const [{ left, top }, { xaxis, yaxis }] = [stage.getBoundingClientRect(), graph._fullLayout];
  return [
    [xaxis, clientX - left],
    [yaxis, clientY - top],
  ].map(([axis, pixel]) => [axis.p2l(Math.min(Math.max(pixel - axis._offset, 0), axis._length)), axis]);
}

/** Returns the values under a pointer, to the digits that the axes can show. @type {(plot: Plot, event: PointerEvent) => number[]} */
export const valuesAt = (plot, event) => placesAt(plot, event).map(([place, axis]) => roundOnAxis(place, axis));

/** @type {(plot: Plot, event: PointerEvent) => number[]} */
export const exactValuesAt = (plot, event) =>
  placesAt(plot, event).map(([place, { type }]) => (type === "log" ? 10 ** place : place));
