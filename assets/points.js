// Measured points on the plots, and their misfit, all worked out here from the run that is drawn.
const Points = {
  MOST_DRAWN: 400, // For each series. The misfit counts them all.

  isOnLogs: () => byId("fit-scale")?.value !== "plain",
  skipsZeros: () => byId("fit-zeros")?.value === "skip",

  // The traces to add to a figure. Its layout's axes are widened to hold them.
  traces(layout) {
    const { meta } = layout;
    const measured = Data.measured();
    if (meta.run) return this.residuals(layout, measured);
    if (!measured.length) return [];
    return meta.isTimeline ? this.overTime(layout, measured) : meta.axes ? this.inPortrait(layout, measured) : [];
  },

  height({ y, scale, zeroLevel }, at, isLog) {
    return isLog ? Math.log10((y[at] || zeroLevel) / scale) : y[at] / scale;
  },

  // The places of the values to draw: all, or else the lowest and highest of each stretch.
  thinned(values) {
    const size = Math.ceil((2 * values.length) / this.MOST_DRAWN);
    if (size <= 2) return [...values.keys()];
    const places = [];
    for (let first = 0; first < values.length; first += size) {
      let [low, high] = [first, first];
      for (let at = first; at < Math.min(first + size, values.length); at++) {
        if (values[at] < values[low]) low = at;
        if (values[at] > values[high]) high = at;
      }
      places.push(low, high);
    }
    return places;
  },

  dots(series, places, heights, { meta }) {
    const colour = new Map(meta.species).get(series.species);
    const zero = !this.isOnLogs() ? "circle" : this.skipsZeros() ? "x-thin" : "triangle-down-open";
    const symbol = places.map((at) => (series.y[at] ? "circle" : zero));
    return {
      type: "scatter",
      mode: "markers",
      x: places.map((at) => series.x[at]),
      y: heights,
      customdata: places.map((at) => series.y[at]),
      marker: { symbol, color: colour, size: places.length > 150 ? 3.5 : 6, line: { color: colour, width: 1 } },
      hovertemplate: "measured: %{customdata:.5g}<extra></extra>",
      showlegend: false,
    };
  },

  widened(axis, values) {
    const [low, high] = axis.range;
    const finite = values.filter(Number.isFinite);
    const [least, most] = [Math.min(low, ...finite), Math.max(high, ...finite)];
    const margin = 0.04 * (most - least);
    return { ...axis, range: [least < low ? least - margin : low, most > high ? most + margin : high], dtick: most - least < 7 ? axis.dtick : undefined };
  },

  timeAxis(layout) {
    const [from, to] = layout.xaxis.range;
    const title = { text: Data.read.since ?? "time" };
    layout.xaxis = { ...layout.xaxis, title, range: [from - 0.012 * (to - from), to + 0.012 * (to - from)] };
  },

  overTime(layout, measured) {
    const hidden = Teaching.chosen("series.hide");
    const traces = measured.filter(({ species }) => !hidden.includes(species)).map((series) => {
      const places = this.thinned(series.y);
      return this.dots(series, places, places.map((at) => this.height(series, at, layout.meta.isLog)), layout);
    });
    this.timeAxis(layout);
    layout.yaxis = this.widened(layout.yaxis, traces.flatMap((trace) => trace.y));
    return traces;
  },

  // Only the times at which every species on an axis was measured have a place here.
  inPortrait(layout, measured) {
    const columns = layout.meta.axes.map((name) => measured.find(({ species }) => species === name));
    if (columns.includes(undefined)) return [];
    const [rows, places] = [[], columns.map(() => 0)];
    while (columns.every(({ x }, axis) => places[axis] < x.length)) {
      const times = columns.map(({ x }, axis) => x[places[axis]]);
      const first = Math.min(...times);
      if (times.every((time) => time === first)) rows.push([...places]);
      times.forEach((time, axis) => (places[axis] += time === first));
    }
    const shown = rows.filter((_, at) => at % Math.ceil(rows.length / this.MOST_DRAWN) === 0);
    const { color } = layout.template.layout.font;
    const trace = { type: layout.scene ? "scatter3d" : "scatter", mode: "markers", hoverinfo: "skip", showlegend: false };
    trace.marker = { color, size: (shown.length > 150 ? 3.5 : 6) * (layout.scene ? 0.5 : 1) };
    const frame = layout.scene ? (layout.scene = { ...layout.scene }) : layout;
    columns.forEach((series, axis) => {
      const letter = "xyz"[axis];
      trace[letter] = shown.map((row) => this.height(series, row[axis], layout.meta.isLog));
      frame[`${letter}axis`] = this.widened(frame[`${letter}axis`], trace[letter]);
    });
    return [trace];
  },

  // Measured less modelled, as the fit takes it, and NaN for a value that does not count.
  residualsOf(series, { species, run }) {
    const column = species.findIndex(([name]) => name === series.species);
    const [curve, isLog, onLogs, skips] = [run.curves[column], run.isLog[column], this.isOnLogs(), this.skipsZeros()];
    const [scale, end] = [Number(series.scale), run.times.at(-1) * (1 + 1e-6)];
    let next = 1;
    return series.y.map((value, at) => {
      const time = series.x[at];
      if (time > end || (onLogs && skips && value === 0)) return NaN;
      while (next < run.times.length - 1 && run.times[next] <= time) next++;
      const share = (time - run.times[next - 1]) / (run.times[next] - run.times[next - 1] || 1);
      const modelled = curve[next - 1] + share * (curve[next] - curve[next - 1]);
      if (!onLogs) return value - scale * (isLog ? Math.exp(modelled) : modelled);
      return Math.log((value || series.zeroLevel) / scale) - (isLog ? modelled : Math.log(Math.max(modelled, 1e-300)));
    });
  },

  residuals(layout, measured) {
    let [total, count, all] = [0, 0, 0];
    const inModel = measured.filter(({ species }) => layout.meta.species.some(([name]) => name === species));
    const traces = inModel.map((series) => {
      const residuals = this.residualsOf(series, layout.meta);
      for (const residual of residuals) if (!Number.isNaN(residual)) (total += residual ** 2), count++;
      all += residuals.length;
      const places = this.thinned(residuals);
      return this.dots(series, places, places.map((at) => residuals[at]), layout);
    });
    const reach = 1.12 * Math.max(0, ...traces.flatMap((trace) => trace.y.filter(Number.isFinite).map(Math.abs))) || 1;
    const text = this.isOnLogs() ? "ln (measured / model)" : "measured − model";
    layout.yaxis = { ...layout.yaxis, title: { text }, range: [-reach, reach] };
    if (traces.length) this.timeAxis(layout);
    const values = `${count.toLocaleString("en")}${count < all ? ` of ${all.toLocaleString("en")}` : ""}`;
    const misfit = make("b", {}, `Misfit ${Number(total.toPrecision(4))}`);
    const words = `: the sum of squares on ${values} ${this.isOnLogs() ? "logs" : "values"}.`;
    byId("misfit")?.replaceChildren(...(traces.length ? [misfit, words] : ["With data, this shows how far each point is from the model."]));
    return traces;
  },
};
