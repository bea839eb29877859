// Draws figures, keeps the user's zoom and camera, and makes each plot a control.
//
// A layout's `meta` may hold:
//   frame    the zoom and camera are kept while this stays the same
//   marker   the fields whose values the marker shows
//   click    the `fields` that a click sets, and whether the axes are logs
//   zoom     the options that a zoom sets, so that the picture is computed anew
//   species, axes, isLog, run   what points.js needs to add the user's data
// A trace's `meta` may hold `edits` for a click on each point, `legend` edits for a click on its
// entry, and for a heat map the `labels` of its values, and the species of which a click makes a `pulse`.
const Plots = {
  CONFIG: { displayModeBar: false, showSendToCloud: false, doubleClick: false, showTips: false, typesetMath: false },
  TYPES: { uint8: Uint8Array, float32: Float32Array, float64: Float64Array },
  all: {},

  hasWebgl: (() => {
    const context = document.createElement("canvas").getContext("webgl");
    context?.getExtension("WEBGL_lose_context")?.loseContext();
    return Boolean(context);
  })(),

  unpack({ figure, arrays }) {
    const decoded = arrays.map(({ dtype, shape, bytes }) => {
      const text = atob(bytes);
      const buffer = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at++) buffer[at] = text.charCodeAt(at);
      const flat = new this.TYPES[dtype](buffer.buffer);
      const row = (_, at) => flat.subarray(at * shape[1], (at + 1) * shape[1]);
      return shape.length === 2 ? Array.from({ length: shape[0] }, row) : flat;
    });
    const fill = (value) => {
      if (value === null || typeof value !== "object") return value;
      if ("array" in value) return decoded[value.array];
      for (const key of Object.keys(value)) value[key] = fill(value[key]);
      return value;
    };
    for (const trace of fill(figure).data) {
      const labels = trace.meta?.labels;
      if (labels) trace.text = trace.z.map((row) => Array.from(row, (value) => labels[value]));
    }
    return figure;
  },

  async draw(name, packed) {
    const figure = this.unpack(packed);
    const isNew = !this.all[name];
    const plot = (this.all[name] ??= { name, element: document.getElementById(`${name}-plot`) });
    if (plot.figure?.layout.meta.frame !== figure.layout.meta.frame) plot.kept = {};
    plot.figure = figure;
    await this.render(plot);
    if (isNew) this.listen(plot);
  },

  async render(plot) {
    const { element, figure } = plot;
    const layout = { ...figure.layout, ...this.size(element) };
    const points = Points.traces(layout);
    for (const axis of ["xaxis", "yaxis", "yaxis2"].filter((each) => layout[each])) {
      const range = plot.kept[axis] ?? layout[axis].range;
      layout[axis] = { ...layout[axis], ...(range && { range: [...range], autorange: false }) };
    }
    if (layout.scene) {
      // Only the scene itself knows where a rotation that is still under way has got to.
      const live = plot.kept.camera && element._fullLayout?.scene?._scene?.getCamera();
      layout.scene = structuredClone({ ...layout.scene, camera: live || layout.scene.camera });
      const fit = Math.min(1, (0.57 * layout.width) / layout.height); // A narrow panel would clip the labels.
      for (const letter of "xyz") layout.scene.aspectratio[letter] *= letter === "z" ? fit ** 0.5 : fit;
    }
    if (layout.width < 480 && layout.legend?.x > 1) layout.legend = { ...layout.legend, orientation: "h", x: 0, y: 1, yanchor: "bottom" };
    Linking.decorate(plot);
    await Plotly.react(element, [...figure.data, ...points], layout, this.CONFIG);
    this.placeMarker(plot);
    this.offerReset(plot);
  },

  size(element) {
    const { clientWidth, clientHeight } = element.parentElement;
    return { width: Math.max(clientWidth, 60), height: Math.max(clientHeight, 60) };
  },

  clear() {
    Linking.stop();
    for (const plot of Object.values(this.all)) {
      plot.observer?.disconnect();
      Plotly.purge(plot.element);
    }
    this.all = {};
  },

  listen(plot) {
    const { element } = plot;
    element.on("plotly_click", (event) => this.click(plot, event));
    element.on("plotly_relayout", (event) => this.zoom(plot, event));
    element.on("plotly_relayouting", () => plot.figure.layout.scene && (plot.kept.camera = true));
    element.on("plotly_doubleclick", () => this.reset(plot));
    element.on("plotly_legendclick", ({ curveNumber }) => {
      const edits = plot.figure.data[curveNumber].meta?.legend;
      if (edits) View.edit(edits);
      return false;
    });
    Linking.listen(plot);
    plot.observer = new ResizeObserver(() => {
      const { width, height } = this.size(element);
      const hasChanged = width !== element.layout.width || height !== element.layout.height;
      if (hasChanged && element.offsetParent) this.render(plot);
    });
    plot.observer.observe(element.parentElement);
  },

  click(plot, { points, event }) {
    const [point] = points ?? [];
    const edits = point?.data.meta?.edits?.[point.pointNumber];
    const { click } = plot.figure.layout.meta;
    if (edits) return View.edit(edits);
    const agent = point?.data.meta?.pulse;
    if (agent) return View.edit({ [`start.${agent}`]: "0", pulses: `${point.y.toPrecision(4)}:${agent}:${point.x.toPrecision(4)}` });
    if (!click) return;
    const isCell = ["heatmap", "surface"].includes(point?.data.type) && point.data.x.length <= 256;
    const box = plot.element.getBoundingClientRect();
    const text = (at) => {
      const axis = plot.element._fullLayout[`${"xy"[at]}axis`];
      if (isCell) return String(Number(point["xy"[at]].toPrecision(7)));
      const value = axis.p2d((at ? event.clientY - box.top : event.clientX - box.left) - axis._offset);
      if (click.isLog) return (10 ** value).toPrecision(3);
      const lowest = View.facts.ranges[click.fields[at]][0] < 0 ? -Infinity : 0;
      return this.rounded(Math.max(value, lowest), axis.range);
    };
    View.edit(Object.fromEntries(click.fields.map((field, at) => [field, text(at)])));
  },

  // No more digits than the picture can show.
  rounded(value, [low, high]) {
    const unit = 10 ** Math.floor(Math.log10(Math.abs(high - low) / 300));
    return String(Number((Math.round(value / unit) * unit).toPrecision(14)));
  },

  zoom(plot, event) {
    if (event["scene.camera"]) plot.kept.camera = true;
    const edits = {};
    ["xaxis", "yaxis"].forEach((axis, at) => {
      if (!Object.keys(event).some((key) => key.startsWith(`${axis}.range`))) return;
      const range = [...plot.element.layout[axis].range];
      const option = plot.figure.layout.meta.zoom?.[at];
      if (!option) return (plot.kept[axis] = range);
      const ends = range.map((end) => this.rounded(end, range));
      edits[option] = [View.fields[option].split(":")[0], ...ends].join(":");
    });
    if (Object.keys(edits).length) (plot.isZoomed = true), View.edit(edits);
    this.offerReset(plot);
    Linking.zoomed(plot);
  },

  async reset(plot) {
    const options = plot.figure.layout.meta.zoom ?? [];
    if (options.length) View.edit(Object.fromEntries(options.map((key) => [key, View.fields[key].split(":")[0]])));
    Object.assign(plot, { kept: {}, isZoomed: false });
    await this.render(plot);
    Linking.zoomed(plot);
  },

  offerReset(plot) {
    plot.resetButton ??= Object.assign(this.overlay(plot, "button", "quiet reset"), {
      textContent: "Reset view",
      onclick: () => this.reset(plot),
    });
    plot.resetButton.hidden = !plot.isZoomed && !Object.keys(plot.kept).length;
  },

  overlay(plot, tag, className) {
    return plot.element.parentElement.appendChild(Object.assign(document.createElement(tag), { className }));
  },

  // Markers are elements over the plot, so that they follow a slider with no drawing at all.
  place(plot, element, values) {
    const { xaxis, yaxis, _size: area } = plot.element._fullLayout;
    const pixels = values.map((value, at) => [xaxis, yaxis][at]?.d2p(value));
    element.hidden = !pixels.length || !pixels.every((pixel, at) => pixel > -1 && pixel < [area.w, area.h][at] + 1);
    element.classList.toggle("upright", values.length === 1);
    element.style.left = `${area.l + pixels[0]}px`;
    element.style.top = `${area.t + (pixels[1] ?? 0)}px`;
    element.style.height = values.length === 1 ? `${area.h}px` : "";
  },

  placeMarker(plot) {
    const fields = plot.figure.layout.meta.marker ?? [];
    plot.marker ??= this.overlay(plot, "div", "marker");
    this.place(plot, plot.marker, fields.map((field) => View.number(field)));
  },

  placeMarkers() {
    for (const plot of Object.values(this.all)) if (plot.marker) this.placeMarker(plot);
  },
};
