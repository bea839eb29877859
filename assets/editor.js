// The model editor. Each pause in typing sends the draft to the server; a good one becomes the
// view's model and is kept, and a faulty one leaves the last good model running.
const Editor = {
  PAUSE_MS: 500,
  MOST_BYTES: 200000,
  UNFINISHED: "chainviz.draft", // Text with a mistake in it, so that a reload loses nothing.
  COLUMNS: { meaning: "meaning", value: "value", low: "lowest on the slider", high: "highest on the slider" },
  identity: null,
  made: new Set(),

  part: (name) => byId(`editor-${name}`),

  start() {
    this.gate = new Gate("revise", {
      next: () => this.next(),
      receive: (reply, request) => this.receive(reply, request),
      lose: () => (this.isDue = true),
    });
    byId("editor").addEventListener("input", ({ target }) => this.typed(target));
    byId("editor").addEventListener("beforeinput", ({ target }) => this.forgetExample(target));
    addEventListener("storage", () => View.fields.v && Kept.showMenu());
    Object.assign(Actions, {
      openModel: async () => this.open(await Files.pick(".toml,.ode")),
      buildChain: () => this.buildChain(),
      keepModel: () => this.send(),
      removeModel: () => this.remove(),
      leaveEditor: () => this.leave(),
    });
  },

  // Takes over the view's model, unless that came from here.
  follow(draft, { edits, fragment }) {
    const identity = View.fields.source ?? View.fields.model;
    const isOwn = fragment === null && this.made.delete(edits.source);
    const isNew = identity !== this.identity && !isOwn;
    if (!draft && !isOwn) return isNew && (this.identity = null);
    this.identity = identity;
    if (isNew) this.load(draft);
    this.showKept();
  },

  load({ name, summary, equations, rows, isExample }) {
    // A new box has no history, so Undo cannot mix the last model's text into this one's.
    this.part("equations").replaceWith(this.part("equations").cloneNode());
    const unfinished = Kept.read(this.UNFINISHED);
    const isUnfinished = unfinished?.identity === this.identity;
    Object.assign(this, { rows, isExample, confirmed: Object.keys(rows), key: Kept.find(View.fields.source), names: null });
    this.part("name").value = name;
    this.part("summary").value = summary;
    this.part("equations").value = isUnfinished ? unfinished.equations : equations;
    this.part("remarks").replaceChildren();
    this.part("equations").ariaInvalid = null;
    this.showRows(Object.keys(rows));
    this.showSheet();
    this.showLevels();
    if (isUnfinished) this.send();
  },

  // Equations that replace the whole example take none of its meanings and values.
  forgetExample(box) {
    if (!this.isExample || box !== this.part("equations")) return;
    const rest = box.value.slice(0, box.selectionStart) + box.value.slice(box.selectionEnd);
    if (rest.replace(/#.*/g, "").trim()) return;
    Object.assign(this, { rows: {}, confirmed: [], isExample: false });
    this.showRows([]);
  },

  // As if it were typed, so that Undo takes it back.
  rewrite(text) {
    const box = this.part("equations");
    box.focus();
    box.select();
    this.isExample = false;
    if (!document.execCommand("insertText", false, text)) box.value = text;
    this.showSheet();
    this.send();
  },

  typed(target) {
    if (target.closest("#chain")) return this.showLevels();
    const { name, column, role } = target.dataset;
    if (column || role) this.isExample = false;
    if (role) this.cast(role, target.value);
    if (column) this.rows[name][column] = target.value;
    this.showSheet();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.send(), this.PAUSE_MS);
  },

  send() {
    clearTimeout(this.timer);
    Object.assign(this, { timer: null, isDue: true });
    this.gate.kick();
  },

  next() {
    if (!this.isDue || !this.identity) return null;
    this.isDue = false;
    const texts = ["name", "summary", "equations"].map((name) => [name, this.part(name).value]);
    const { rows, confirmed } = this;
    return { message: { view: View.fields, ...Object.fromEntries(texts), rows, confirmed }, rows };
  },

  receive({ source, draft, doubts, constants, unset, retyped, mistake, refusal, line, column }, { message, rows }) {
    if (rows !== this.rows) return;
    this.part("equations").ariaInvalid = line ? "true" : null;
    Kept.write(this.UNFINISHED, source ? null : { identity: this.identity, equations: message.equations });
    if (!source) return this.part("remarks").replaceChildren(this.mistake(mistake ?? refusal, line, column));
    this.part("remarks").replaceChildren(...doubts.map((doubt) => this.doubt(doubt)));
    if (constants.length) this.part("remarks").append(this.constants(constants, message.equations));
    if (unset.length) this.part("remarks").append(this.remark(`At 1 until you set a value below: ${unset.join(", ")}.`, {}));
    for (const name of retyped) if (Object.hasOwn(this.rows, name)) this.rows[name].value = draft.rows[name].value;
    for (const [name, row] of Object.entries(draft.rows)) {
      const own = Object.hasOwn(this.rows, name) && this.rows[name];
      this.rows[name] = { ...row, ...own, ...(own.group !== row.group && { group: row.group, role: row.role }) };
    }
    this.showRows(Object.keys(draft.rows));
    this.key = Kept.keep(draft.name, source, this.key);
    this.made.add(source);
    const { solver, extinct } = View.fields;
    View.edit({ source, solver, extinct });
  },

  remark(words, buttons) {
    const links = Object.entries(buttons).map(([label, onclick]) => make("button", { className: "link", onclick }, label));
    return make("p", {}, words, " ", ...links);
  },

  mistake(words, line, column) {
    const show = () => {
      const box = this.part("equations");
      const lines = box.value.split("\n");
      const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")];
      box.focus();
      box.setSelectionRange(before.join("\n").length, before.join("\n").length + 1);
    };
    return this.remark(`${words} The last good model is still running.`, line ? { "Show me": show } : {});
  },

  doubt({ name, sentence, correction }) {
    const correct = () => {
      const box = this.part("equations");
      const uses = new RegExp(`([/^]\\s*)?(?<![\\p{L}_][\\p{L}\\p{N}_]*)${name}(?![\\p{L}\\p{N}_])`, "gu");
      this.rewrite(box.value.replace(uses, (_, sign) => (sign ? `${sign}(${correction})` : correction)));
    };
    const confirm = () => (this.confirmed.push(name), this.send());
    return this.remark(sentence, { ...(correction && { [`Write ${correction}`]: correct }), [`Keep ${name}`]: confirm });
  },

  constants(found, text) {
    const free = () => {
      if (text !== this.part("equations").value) return;
      for (const { name, value } of found) {
        this.rows[name] = { ...(Object.hasOwn(this.rows, name) && this.rows[name]), value };
        this.confirmed.push(name);
      }
      this.rewrite(text.split("\n").filter((_, at) => !found.some(({ line }) => line === at + 1)).join("\n"));
    };
    const names = found.map(({ name }) => name).join(", ");
    return this.remark(`A line that gives a number fixes it, with no slider: ${names}.`, { "Make sliders": free });
  },

  cast(role, player) {
    for (const [name, row] of Object.entries(this.rows)) {
      if (name === player || row.role === role) row.role = name === player ? role : "";
    }
    this.showRoles();
  },

  showRoles() {
    for (const menu of byId("roles").querySelectorAll("select")) {
      const { role, group } = menu.dataset;
      const names = this.names.filter((name) => this.rows[name].group === group);
      menu.replaceChildren(new Option("None", ""), ...names.map((name) => new Option(name, name, false, this.rows[name].role === role)));
    }
  },

  showSheet() {
    const box = this.part("equations");
    const lines = box.value.split("\n");
    box.rows = Math.max(lines.length, 4);
    this.part("numbers").textContent = lines.map((_, at) => at + 1).join("\n");
  },

  showRows(names) {
    if (Controls.same(names, this.names)) return;
    this.names = names;
    this.showRoles();
    const body = this.part("rows").querySelector("tbody");
    body.replaceChildren();
    for (const name of names) {
      const row = body.insertRow();
      const isSpecies = this.rows[name].group === "species";
      row.append(make("th", {}, isSpecies ? `${name}(0)` : name));
      for (const [column, words] of Object.entries(this.COLUMNS)) {
        const dataset = { name, column, key: `${isSpecies ? "start" : "set"}.${name}`, seen: this.rows[name].value };
        row.insertCell().append(make("input", { value: this.rows[name][column], ariaLabel: `${name}: ${words}`, dataset }));
      }
    }
  },

  // A value follows its slider, and an end that is left blank shows the one in use.
  showValues() {
    if (View.fields.page !== "edit" || !this.identity) return;
    for (const input of this.part("rows").querySelectorAll("input")) {
      const { name, column, key, seen } = input.dataset;
      const text = View.fields[key];
      input.placeholder = View.facts.ranges[key]?.[{ low: 0, high: 1 }[column]] ?? "";
      if (column !== "value" || text === undefined || text === seen) continue;
      input.dataset.seen = text;
      const isTyping = input === document.activeElement || this.timer;
      if (!isTyping) input.value = this.rows[name].value = text;
    }
  },

  showKept() {
    this.part("kept").textContent = this.key ? "Kept in this browser as you type." : "";
    document.querySelector("[data-action=keepModel]").hidden = Boolean(this.key);
    document.querySelector("[data-action=removeModel]").hidden = !this.key;
  },

  showLevels() {
    for (const menu of document.querySelectorAll("#chain [data-level]")) {
      menu.parentElement.hidden = Number(menu.dataset.level) > Number(byId("chain-levels").value);
    }
  },

  async buildChain() {
    const responses = [...document.querySelectorAll("#chain label:not([hidden]) [data-level]")].map((menu) => menu.value);
    const { source } = await errand("chain", { growth: byId("chain-growth").value, responses });
    if (source) View.edit({ source });
    byId("chain").open = !source;
  },

  async open(file) {
    const content = await Files.content(file.slice(0, this.MOST_BYTES + 1));
    const { source, name } = await errand("open", { name: file.name, content });
    if (source) Kept.keep(name, source), View.edit({ source });
  },

  remove() {
    if (!confirm(`Remove “${View.facts.name}” from this browser?`)) return;
    Kept.write(this.key, null);
    this.key = undefined;
    this.showKept();
    Kept.showMenu();
    Controls.show();
  },

  // A model of the user's own is kept, with the sliders' last values.
  async leave() {
    if (View.fields.source || this.timer) this.send();
    await until(() => !this.gate.isBusy);
    View.edit({ page: "explore" });
  },
};
