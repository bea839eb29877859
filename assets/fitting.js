// A fit is a chain of requests, each a stage of the search. To stop it is to ask no further.
const Fitting = {
  choices: new Map(), // Name → {isFree, low, high}
  history: [],

  start() {
    this.gate = new Gate("fit", {
      next: () => this.message && { message: this.message },
      receive: (reply, request) => this.receive(reply, request),
      lose: () => {},
    });
    Object.assign(Actions, {
      fit: () => (this.message ? this.end("Stopped.") : this.begin()),
      useFit: () => this.use(),
      saveFit: () => Files.save("-fit.csv", new Blob([this.result.table], { type: "text/csv" })),
    });
    byId("bench").addEventListener("change", ({ target }) => {
      if (!["fit-scale", "fit-zeros"].includes(target.id)) return;
      byId("fit-zeros").disabled = !Points.isOnLogs();
      Data.changed();
    });
  },

  // For other data, or another model.
  reset() {
    this.end("");
    byId("fit-result").replaceChildren();
    if (this.identity !== Data.identity) this.choices.clear();
    this.identity = Data.identity;
    if (Data.read) this.showFree({});
    else byId("fit-history").replaceChildren(), (this.history = []);
  },

  choice({ name, isFree }) {
    return { isFree: isFree || Data.mapping.has(name), low: "", high: "", ...this.choices.get(name) };
  },

  showFree(bounds) {
    const rows = View.facts.quantities.map((quantity) => {
      const { name, meaning, isSpecies } = quantity;
      const choice = this.choice(quantity);
      const note = (change) => this.choices.set(name, { ...this.choices.get(name), ...change });
      const tick = make("input", { type: "checkbox", checked: choice.isFree, onchange: () => note({ isFree: tick.checked }) });
      const ends = ["low", "high"].map((end, at) =>
        make("input", {
          value: choice[end],
          placeholder: (Object.hasOwn(bounds, name) && bounds[name][at]) || "auto",
          ariaLabel: `${name}: ${end} bound`,
          oninput: ({ target }) => note({ [end]: target.value.trim() }),
        }),
      );
      return [make("label", {}, tick, " ", make("b", {}, isSpecies ? `${name}(0)` : name), ` ${meaning}`), ...ends];
    });
    byId("fit-free").replaceChildren(makeTable(["Free", "From", "To"], rows));
  },

  begin() {
    const chosen = View.facts.quantities.map((each) => ({ name: each.name, ...this.choice(each) }));
    this.message = {
      view: { ...View.fields },
      measured: Data.measured().map(({ species, name, times, values, scale, fitsScale }) => (
        { species, name, times, values, scale: fitsScale ? "fit" : scale }
      )),
      free: Object.fromEntries(chosen.filter((each) => each.isFree).map(({ name, low, high }) => [name, `${low}:${high}`])),
      scale: byId("fit-scale").value,
      zeros: byId("fit-zeros").value,
      origin: String(Data.read.origin),
      stage: "0",
      candidates: "",
    };
    this.showState("Searching…");
    this.gate.kick();
  },

  receive({ refusal, stage, candidates, share, bounds, ...result }, { message }) {
    if (message !== this.message) return;
    if (refusal) return this.end(refusal);
    if (stage) {
      if (stage === "1") this.showFree(bounds);
      byId("fit-progress").value = share;
      return (this.message = { ...message, stage, candidates });
    }
    this.result = result;
    this.end("The plots show the sliders, not yet this fit.");
    byId("fit-result").innerHTML = result.html;
    this.compare(message, result.row);
    byId("fit-result").scrollIntoView({ block: "nearest" });
  },

  end(words) {
    this.message = null;
    this.showState(words);
  },

  showState(words) {
    byId("fit-state").textContent = words;
    byId("fit-button").textContent = this.message ? "Stop" : "Fit";
    byId("fit-progress").hidden = !this.message;
    byId("fit-progress").removeAttribute("value");
    byId("fit-result").classList.toggle("outdated", Boolean(this.message));
  },

  // AIC compares only fits to the very same values on the same scale.
  compare({ measured, scale, zeros }, row) {
    const data = [scale, zeros, ...measured.map(({ times, values }) => times + values).sort()].join();
    if (data !== this.compared) Object.assign(this, { compared: data, history: [] });
    if (!this.history.some((earlier) => Controls.same(earlier, row))) this.history.push(row);
    const best = Math.min(...this.history.map((each) => each[3]));
    const rows = this.history.map(([name, free, total, aic]) => [name, free, Number(total.toPrecision(5)), (aic - best).toFixed(1)]);
    const table = [make("h2", {}, "Fits to these data"), makeTable(["Model", "Free", "Misfit", "AIC over the best"], rows)];
    byId("fit-history").replaceChildren(...(rows.length > 1 ? table : []));
  },

  use() {
    for (const [species, scale] of Object.entries(this.result.scales)) Object.assign(Data.mapping.get(species) ?? {}, { scale });
    Data.showSpecies();
    Data.changed();
    View.edit(this.result.edits);
    const link = make("button", { className: "link", dataset: { edit: '{"page": "explore"}' } }, "See them on the region map");
    byId("fit-state").replaceChildren("The sliders are set. ", link);
  },
};
