// The user's data: getting it in, having it read, and which column stands for which species.
// It is kept in this tab alone, and if it is small enough in the tab's storage, to outlast a reload.
const Data = {
  MOST_BYTES: 20e6,
  STORED: "chainviz.data",
  file: null, // {name, content, choices, where, missing}
  read: null, // What the server made of it.
  mapping: new Map(), // Species → {column, scale, fitsScale}

  start() {
    this.gate = new Gate("read", {
      next: () => this.next(),
      receive: (reply, request) => this.receive(reply, request),
      lose: () => (this.isDue = true),
    });
    Object.assign(Actions, {
      chooseData: async () => this.open(await Files.pick(".csv,.tsv,.txt,.tab,.dat,.xlsx")),
      sampleData: () => this.sample(),
      removeData: () => this.take(null),
      settleData: (choice, { value }) => {
        if (choice === "missing") this.file.missing.push(value);
        else this.file.choices[choice] = value;
        this.send();
      },
    });
    this.listen();
    try {
      this.stored = JSON.parse(sessionStorage.getItem(this.STORED));
    } catch {} // Storage is switched off.
  },

  listen() {
    const hasFiles = (event) => event.dataTransfer.types.includes("Files");
    addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
    addEventListener("drop", (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      const [file] = event.dataTransfer.files;
      if (/\.(toml|ode)$/i.test(file.name)) Editor.open(file);
      else this.open(file);
    });
    addEventListener("paste", (event) => {
      const text = event.clipboardData.getData("text/plain");
      const isElsewhere = event.target.matches?.("input, textarea:not(#data-paste)");
      if (View.fields.page !== "data" || isElsewhere || !text.trim().includes("\n")) return;
      event.preventDefault();
      this.open(new File([text], "Pasted cells"));
    });
    byId("bench").addEventListener("change", ({ target }) => {
      const { choice, where } = target.dataset;
      if (target.id === "data-paste") this.open(new File([target.value], "Pasted cells"));
      if (choice === "sheet") Object.assign(this.file, { choices: {}, where: {} });
      if (choice) (this.file.choices[choice] = target.value), (this.file.where = {});
      if (where) this.choose(target);
      if (choice || where) this.send();
    });
  },

  // A later group's levels may not occur within the new one.
  choose(menu) {
    const menus = [...byId("data-table").querySelectorAll("[data-where]")];
    const earlier = menus.slice(0, menus.indexOf(menu) + 1);
    this.file.where = Object.fromEntries(earlier.map((each) => [each.dataset.where, each.value]));
  },

  async open(file) {
    const isTooLarge = file.size > this.MOST_BYTES;
    Alerts.set("errand", isTooLarge ? `A data file may have ${this.MOST_BYTES / 1e6} MB at most.` : null);
    if (isTooLarge) return;
    const content = await Files.content(file);
    View.edit({ page: "data" });
    await until(() => byId("data-name") && !View.gate.isBusy);
    this.take({ name: file.name, content });
  },

  async sample() {
    const { model, ...file } = await errand("sample", {});
    if (!model) return;
    View.edit({ model, source: "" });
    await until(() => !View.gate.isBusy);
    this.take(file);
  },

  take(file) {
    this.file = file && { choices: {}, where: {}, missing: [], ...file };
    this.framed = null;
    this.show(null);
    this.send();
  },

  send() {
    this.isDue = Boolean(this.file);
    byId("data-problem").replaceChildren(this.file ? make("progress", { ariaLabel: "Reading" }) : "");
    this.gate.kick();
  },

  next() {
    if (!this.isDue || !this.file) return null;
    this.isDue = false;
    this.identity = View.fields.source ?? View.fields.model;
    return { message: { ...this.file, view: View.fields }, file: this.file };
  },

  receive({ question, refusal, ...read }, { file }) {
    if (file !== this.file) return;
    byId("data-problem").innerHTML = question ?? "";
    if (refusal) byId("data-problem").append(make("p", {}, refusal));
    if (refusal && this.read) return;
    const decoded = (text) => new Float64Array(Uint8Array.from(atob(text), (char) => char.charCodeAt(0)).buffer);
    for (const each of read.series ?? []) Object.assign(each, { x: decoded(each.times), y: decoded(each.values) });
    this.show(read.series ? read : null);
  },

  // Called with each new view. Another model's species are guessed anew.
  follow() {
    if (View.fields.page !== "data") return;
    if (this.stored) {
      const { file, mapping, framed } = this.stored;
      Object.assign(this, { file, mapping: new Map(mapping), framed, stored: null });
      this.send();
    } else if (this.file && this.identity !== (View.fields.source ?? View.fields.model)) this.send();
  },

  show(read) {
    this.read = read;
    byId("data-name").textContent = this.file?.name ?? "Your data";
    byId("data-paste").value = "";
    byId("data-invitation").hidden = Boolean(this.file);
    byId("data-another").hidden = byId("data-remove").hidden = !this.file;
    byId("data-fitting").hidden = !read;
    byId("data-table").innerHTML = read?.html ?? "";
    const isValid = ([species, { column }]) => `start.${species}` in View.fields && read.series.some(({ name }) => name === column);
    if (!read || !this.mapping.size || ![...this.mapping].every(isValid)) {
      const guessed = Object.entries(read?.columns ?? {});
      this.mapping = new Map(guessed.map(([species, column]) => [species, { column, scale: "1", fitsScale: false }]));
    }
    if (read) this.showSpecies(), this.frame();
    this.changed();
    Fitting.reset();
  },

  // The run is made to span the data, and the portrait to show what was measured, once for each.
  frame() {
    const [x, y, z] = this.mapping.keys();
    const framed = `${View.fields.model} ${this.read.span} ${x} ${y}`;
    if (framed === this.framed) return;
    this.framed = framed;
    const axes = y && !z ? { "portrait.view": "2d", "portrait.x": x, "portrait.y": y } : {};
    View.edit({ ...(this.read.span > 0 && { time: String(this.read.span) }), ...axes });
  },

  showSpecies() {
    const rows = View.facts.quantities.filter((each) => each.isSpecies).map(({ name, meaning }) => {
      const { column = "", scale = "1", fitsScale = false } = this.mapping.get(name) ?? {};
      const options = this.read.series.map((each) => new Option(each.name, each.name, false, each.name === column));
      const controls = [
        make("select", { ariaLabel: `Column for ${name}` }, new Option("Not measured", ""), ...options),
        make("input", { ariaLabel: `Scale of ${name}`, value: scale }),
        make("input", { ariaLabel: `Fit the scale of ${name}`, type: "checkbox", checked: fitsScale }),
      ];
      for (const control of controls) control.onchange = () => this.map(name, ...controls);
      return [make("span", {}, make("b", {}, name), ` ${meaning}`), ...controls];
    });
    const tip = "Counts for each unit of the model's. The points are drawn divided by it.";
    const scale = make("span", { className: "term", tabIndex: 0, dataset: { tip } }, "Scale");
    byId("data-species").replaceChildren(makeTable(["Species", "Column", scale, "Fit scale"], rows));
  },

  map(species, { value: column }, box, { checked: fitsScale }) {
    const isGood = Number(box.value.replace(",", ".")) > 0 && !/^[1-9]\d{0,2},\d{3}$/.test(box.value);
    box.setCustomValidity(isGood ? "" : "Use a number above 0, such as 2.5 or 1e6.");
    if (!box.reportValidity()) return;
    const [former] = [...this.mapping].find(([other, choice]) => other !== species && choice.column === column) ?? [];
    if (former) this.mapping.delete(former), (byId("data-species").querySelector(`[aria-label="Column for ${former}"]`).value = "");
    if (column) this.mapping.set(species, { column, scale: box.value.replace(",", "."), fitsScale });
    else this.mapping.delete(species);
    this.changed();
  },

  changed() {
    const { file, framed } = this;
    try {
      sessionStorage.removeItem(this.STORED);
      if (file) sessionStorage.setItem(this.STORED, JSON.stringify({ file, framed, mapping: [...this.mapping] }));
    } catch {} // It is too large, so a reload will ask for it again.
    for (const plot of Object.values(Plots.all)) Plots.render(plot);
  },

  // The series of each species that is measured and is in the current model.
  measured() {
    const known = [...this.mapping].filter(([species]) => `start.${species}` in View.fields);
    return known.flatMap(([species, choice]) => {
      const series = this.read?.series.find(({ name }) => name === choice.column);
      return series ? [{ species, ...choice, ...series }] : [];
    });
  },
};
