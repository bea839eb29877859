// Draws a figure's lines and markers on the canvas over its plot, as Plotly would.
import { projection } from "./axes.mjs";

/** The lengths of dashes and gaps, in widths of the line. @type {Record<string, number[]>} */
const DASHES = { dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1] };
/** Each marker as a polygon: its number of corners, the turn of the first, and its size. @type {Record<string, number[]>} */
const SHAPES = {
  circle: [24, 0, 1],
  square: [4, 0.5, 1.4],
  diamond: [4, 0, 1.3],
  "triangle-up": [3, 0.75, 1.2],
  "triangle-down": [3, 0.25, 1.2],
  "triangle-right": [3, 0, 1.2],
  "triangle-left": [3, 0.5, 1.2],
};

/** @type {(plot: Plot, figure: Figure) => void} */
export function paint(plot, { data: traces, layout }) {
  const canvas = /** @type {HTMLCanvasElement} */ (plot.stage.querySelector(":scope > canvas"));
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const { width, height, font, scene } = plot.graph._fullLayout;
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const { area, project } = projection(plot);
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { lineJoin: "bevel", textAlign: "center", font: `12px ${font.family}` });
  for (const trace of traces) {
    if (trace.opacity === 0 || trace.visible === false) continue;
    const own = trace.yaxis ? projection(plot, trace.yaxis).project : project;
    const points = Array.from(trace.x, (x, index) => own(x, trace.y[index], trace.z?.[index]));
    pen.save();
    if (trace.cliponaxis !== false) {
      pen.beginPath();
      pen.rect(area[0], area[1], area[2], area[3]);
      pen.clip();
    }
    // A scene draws its lines thinner than it is asked to, and its markers larger.
    if (trace.mode.includes("lines")) line(pen, points, trace.line, scene ? 0.65 : 1);
    if (trace.mode.includes("markers")) markers(pen, points, trace, scene ? 1.8 : 1);
    pen.restore();
  }
  pen.fillStyle = plot.layout.template.layout.annotationdefaults.font.color;
  for (const { x, y, z, yshift, text, name } of (layout.scene ?? layout).annotations ?? []) {
    const [across, down] = project(x, y, z);
    if (name && !layout.meta.moments) pen.fillText(text, across, down - yshift + 4);
  }
}

/** @type {(pen: CanvasRenderingContext2D, points: number[][], style: Props, scale: number) => void} */
function line(pen, points, { color, width, dash }, scale) {
  Object.assign(pen, { strokeStyle: color, lineWidth: width * scale });
  pen.setLineDash((DASHES[dash] ?? []).map((length) => length * Math.max(width, 3)));
  pen.beginPath();
  for (const [index, [x, y]] of points.entries()) {
    if (Number.isFinite(points[index - 1]?.[0] + points[index - 1]?.[1])) pen.lineTo(x, y);
    else pen.moveTo(x, y);
  }
  pen.stroke();
}

/** @type {(pen: CanvasRenderingContext2D, points: number[][], trace: Props, scale: number) => void} */
function markers(pen, points, { marker }, scale) {
  Object.assign(pen, { strokeStyle: marker.color, fillStyle: marker.color, lineWidth: marker.line?.width ?? 1 });
  for (const [index, [x, y]] of points.entries()) {
    const symbol = (Array.isArray(marker.symbol) ? marker.symbol[index] : marker.symbol) ?? "circle";
    const [corners, turn, size] = SHAPES[symbol.replace("-open", "")] ?? SHAPES.diamond;
    const radius = (size * scale * (marker.size[index] ?? marker.size)) / 2;
    pen.beginPath();
    if (symbol !== "arrow") {
      for (let corner = 0; corner <= corners; corner++) {
        const angle = (2 * Math.PI * (corner + turn)) / corners;
        pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
      }
    } else if (index > 0) {
      const heading = Math.atan2(y - points[index - 1][1], x - points[index - 1][0]);
      pen.lineTo(x, y);
      for (const angle of [heading + 0.31, heading - 0.31])
        pen.lineTo(x - 15 * Math.cos(angle), y - 15 * Math.sin(angle));
    }
    if (marker.line?.width !== 0) pen.stroke();
    if (!/open|thin/.test(symbol)) pen.fill();
  }
}
