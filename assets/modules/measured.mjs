// The user's data on the plots, and their misfit to the run that is drawn. figures/measured.py
// describes the points.
import { mapAxes, widenToHold } from "./axes.mjs";
import { decode, emit, propsOf, setProps } from "./dash.mjs";
import { view } from "./view.mjs";

/** @type {Props} */
let overlay = { species: {}, residualTitle: "" };

/** The last fit's `figures`, and its `cloud` of plausible values for the `model`. @type {Props} */
let fit = {};

/** The last fit as a file. It may be far larger than a request. @type {Props | undefined} */
let table;

/** Keeps only the columns in use, so that no others go to the server. @type {(columns?: Props, mapping?: Props) => Props} */
export function pickColumns(columns, mapping) {
  if (!columns) return {};
  const { values, ...rest } = columns;
  const chosen = Object.entries(/** @type {Props} */ (mapping?.species ?? {}));
  const present = chosen.filter(([, choice]) => Object.hasOwn(values, choice.column));
  const species = present.map(([name, choice]) => [name, { ...choice, values: values[choice.column] }]);
  return { ...rest, species: Object.fromEntries(species) };
}

/** @type {(packed?: Props, isAfterEvents?: boolean) => void} */
export function showData(packed, isAfterEvents) {
  overlay = { ...overlay, ...decode(packed), isAfterEvents };
  emit("data");
}

/** Of a fit that is out of date only the figures stay, which the style sheet dims. @type {(found?: Props, outdated?: string) => void} */
export function showFit(found, outdated) {
  fit = found ? decode(found.drawn) : {};
  if (outdated) fit = { figures: fit.figures };
  table = found?.table;
  emit("data");
}

/** @param {number} [presses] */
export function saveFit(presses) {
  if (presses && table) setProps("download", { data: { ...table } });
}

/** Adds a fit's plausible values to a map of two parameters. @type {(figure: Figure) => Figure} */
function withCloud({ data, layout }) {
  const [x, y] = layout.meta.marker.map((/** @type {string} */ key) => fit.cloud?.[key]);
  if (!x || !y || fit.model !== (view.fields.source ?? view.fields.model)) return { data, layout };
  const marker = { color: getComputedStyle(document.body).color, size: 3, opacity: 0.6 };
  const legend = { x: 1, y: 1, xanchor: "right", bgcolor: layout.template.layout.paper_bgcolor };
  const cloud = { type: "scatter", mode: "markers", name: "plausible fits", x, y, marker, hoverinfo: "skip" };
  return { data: [...data, { ...cloud, showlegend: true }], layout: { ...layout, legend, showlegend: true } };
}

/** Returns a fit's residuals from each level's own run, while the sliders hold its values. @returns {Props | undefined} */
function fittedLevels() {
  const fields = Object.entries(fit.levels?.fields ?? {});
  return fields.every(([key, text]) => (view.dragged[key] ?? view.fields[key]) === text) ? fit.levels : undefined;
}

/** Returns a marker's look among a run's own points: a ring that can lie around one. @type {(marker: Props) => Props} */
function asRings({ symbol = "circle", size }) {
  const hollow = (/** @type {string} */ shape) => (shape === "circle" ? "circle-open" : shape);
  return { symbol: Array.isArray(symbol) ? symbol.map(hollow) : hollow(symbol), size: 1.7 * size };
}

/** Adds the points that belong in a figure, and widens its axes to hold them. @type {(figure: Figure) => Figure} */
export function withData({ data, layout }) {
  const own = fit.figures?.[layout.meta.fit];
  if (own)
    return {
      data: own.data,
      layout: { ...own.layout, template: layout.template, meta: { ...own.layout.meta, ...layout.meta } },
    };
  if (layout.meta.marker && !layout.scene) return withCloud({ data, layout });
  const { species = [], axes, isLog, run } = layout.meta;
  const [kind, has] = [isLog ? "log" : "linear", (/** @type {string} */ name) => Object.hasOwn(overlay.species, name)];
  const misfit = { total: 0, count: 0, all: 0, atEvents: 0 };
  const levels = run && fittedLevels();
  /** @type {Props[]} */
  const added = species.flatMap((/** @type {string[]} */ [name, color, yaxis], /** @type {number} */ index) => {
    if (!has(name)) return [];
    const { dots, heights } = overlay.species[name];
    const y = run ? residuals(overlay.species[name], run, index, misfit) : heights[kind];
    const trace = levels?.dots[name] ?? { ...dots, y };
    const marker = { ...trace.marker, color, line: { color, width: 1 } };
    if (layout.meta.isDiscrete) Object.assign(marker, asRings(marker));
    return [{ ...trace, yaxis: yaxis ?? undefined, marker, name: `measured ${name}`, meta: { isAdded: true } }];
  });
  if (axes?.every(has)) {
    const [x, y, z] = axes.map((/** @type {string} */ name) => overlay.species[name].rows[kind]);
    const marker = { color: getComputedStyle(document.body).color, size: (x.length > 150 ? 3.5 : 6) * (z ? 0.5 : 1) };
    const entry = { name: "measured", meta: { isAdded: true } };
    added.push({ type: z ? "scatter3d" : "scatter", mode: "markers", x, y, z, marker, hoverinfo: "skip", ...entry });
  }
  if (levels) showMisfit({ ...misfit, total: levels.total, count: levels.count }, ", each level against its own run");
  else if (run) showMisfit(misfit, overlay.level ? `, those of “${overlay.level}”, whose run the sliders give` : "");
  if (!added.length) return { data, layout };
  const fitted = mapAxes(layout, (axis, name) => {
    const own = added.filter((trace) => name[0] !== "y" || (trace.yaxis ?? "y") === name.replace("axis", ""));
    const values = own.flatMap((trace) => [...trace[name[0]]]);
    if (!axes && name === "xaxis") {
      const [from, to] = axis.range;
      return {
        ...axis,
        title: { text: overlay.timeTitle },
        range: [from - 0.012 * (to - from), to + 0.012 * (to - from)],
      };
    }
    const reach = 1.12 * Math.max(0, ...values.filter(Number.isFinite).map(Math.abs)) || 1;
    return run
      ? { ...axis, title: { text: overlay.residualTitle }, range: [-reach, reach] }
      : widenToHold(axis, values);
  });
  return { data: [...data, ...added], layout: fitted };
}

/** Returns measured less modelled values at the points that are drawn. Every point is added to `misfit`.
 * An event's time is twice among the run's `times`, and a point at that time takes the chosen side.
 * @type {(series: Props, run: Props, column: number, misfit: Values) => number[]} */
function residuals({ times: measuredAt, targets, drawn, scale }, run, column, misfit) {
  const [{ times, events }, curve, isLog] = [run, run.curves[column], run.isLog[column]];
  let [next, nextEvent] = [1, 0];
  const all = targets.map((/** @type {number} */ target, /** @type {number} */ index) => {
    const [time, margin] = [measuredAt[index], measuredAt[index] * overlay.closeness];
    while (events[nextEvent] < time - margin) nextEvent++;
    if (events[nextEvent] <= time + margin) misfit.atEvents += 1;
    const isPassed = (/** @type {number} */ other) =>
      overlay.isAfterEvents ? other <= time + margin : other < time - margin;
    while (next < times.length - 1 && isPassed(times[next])) next++;
    const share = Math.min(Math.max((time - times[next - 1]) / (times[next] - times[next - 1] || 1), 0), 1);
    const value = curve[next - 1] + share * (curve[next] - curve[next - 1]);
    if (measuredAt[index] > times[times.length - 1] * (1 + 1e-6)) return Number.NaN;
    if (overlay.onLogs) return target - (isLog ? value : Math.log(Math.max(value, 1e-300)));
    return target - scale * (isLog ? Math.exp(value) : value);
  });
  for (const residual of all.filter((/** @type {number} */ value) => !Number.isNaN(value))) {
    misfit.total += residual ** 2;
    misfit.count += 1;
  }
  misfit.all += all.length;
  return Array.from(drawn, (/** @type {number} */ index) => all[index]);
}

/** @type {(misfit: Values, scope: string) => void} */
function showMisfit({ total, count, all, atEvents }, scope) {
  const values = `${count.toLocaleString("en")}${count < all ? ` of ${all.toLocaleString("en")}` : ""}`;
  const figure = Object.assign(document.createElement("b"), { textContent: `Misfit ${Number(total.toPrecision(4))}` });
  const side = atEvents ? `, matched just ${overlay.isAfterEvents ? "after" : "before"} events` : "";
  const words = `: the sum of squares on ${values} ${overlay.onLogs ? "logs" : "values"}${scope}${side}.`;
  if (propsOf("fit-events")?.hidden !== !atEvents) setProps("fit-events", { hidden: !atEvents });
  document.getElementById("misfit")?.replaceChildren(...(all ? [figure, words] : []));
}
