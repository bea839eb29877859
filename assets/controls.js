// Keeps each Dash control and its field of the view in step. A control's id names the field.
const Controls = {
  known: new Map(),
  conditions: document.head.appendChild(document.createElement("style")),

  // For each kind of control: its value for a field's text, and the text for a value.
  kinds: {
    choice: [(text, key) => text ?? (key === "mode" ? "normal" : null), (value) => value],
    text: [(text) => text ?? "", (value) => value],
    switch: [(text) => text === "on", (value) => (value ? "on" : "off")],
    list: [(text) => (text ? text.split(",") : []), (value) => value.join(",")],
    axis: [(text) => text?.split(":")[0] ?? null, (value) => value],
    range: [
      (text) => text?.split(":").slice(1).join(" to ") ?? "",
      (value, text) => `${text.split(":")[0]}:${value}`,
    ],
    slider: [(_, key) => View.number(key), (value) => String(Number(value.toPrecision(12)))],
  },

  name: ({ key, kind, place }) => `${key} ${kind} ${place}`,

  // Takes note of the controls in the components that now fill a slot of the page.
  adopt(slot, components) {
    for (const [name, control] of this.known) if (control.slot === slot) this.known.delete(name);
    const visit = (node) => {
      if (Array.isArray(node)) return node.forEach(visit);
      const { id, children } = node?.props ?? {};
      if (id?.kind) this.known.set(this.name(id), { id, slot, property: id.has ?? "value" });
      if (children) visit(children);
    };
    visit(components);
  },

  // Dash calls this whenever a control changes, by the user's hand or by `show`.
  changed(id, value) {
    const control = id && this.known.get(this.name(id));
    if (control?.value === undefined || this.same(value, control.value)) return;
    control.value = value;
    const text = this.kinds[id.kind][1](value, View.fields[id.key]);
    if (id.kind === "slider") View.slide(id.key, text);
    else if (text === null) return;
    else (control.isTyped = true), View.edit(id.key === "model" ? Kept.editsFor(text) : { [id.key]: text });
  },

  same: (one, other) => JSON.stringify(one) === JSON.stringify(other),

  show() {
    if (!View.fields.v || Panels.isChanging) return;
    const fields = { ...View.fields, preset: this.preset(), model: Kept.chosen };
    for (const control of this.known.values()) {
      const { key, kind } = control.id;
      const value = this.kinds[kind][0](fields[key], key);
      if (control.isTyped || Number.isNaN(value)) continue;
      if (kind === "slider") this.fitSlider(control, value);
      if (this.same(value, control.value)) continue;
      if (View.isDragging && kind === "text") {
        // Going through Dash would cost a frame.
        document.querySelector(`[data-field="${CSS.escape(key)}"] input`).value = value;
        continue;
      }
      control.value = value;
      this.set(control, { [control.property]: value });
    }
    this.showConditions();
  },

  set(control, props) {
    dash_clientside.set_props(control.id, props);
  },

  preset() {
    const matches = ([, fields]) =>
      Object.entries(fields).every(([key, text]) => View.fields[key] === text);
    return Object.entries(View.facts.presets ?? {}).find(matches)?.[0];
  },

  // A value beyond the slider widens it. Its steps are round, and some hundreds in number.
  fitSlider(control, value) {
    const usual = View.facts.ranges[control.id.key];
    if (!usual || (View.isDragging && control.range)) return;
    let [min, max] = control.range ?? usual;
    if (value > max) max = Number((value + Math.abs(value) * 0.3).toPrecision(2));
    if (value < min) min = value >= 0 ? 0 : Number((value * 1.3).toPrecision(2));
    if (this.same([min, max], control.range)) return;
    control.range = [min, max];
    const digits = -Math.floor(Math.log10((max - min) / 250));
    const precision = Math.min(Math.max(digits, 0), 100);
    this.set(control, { min, max, step: 10 ** -digits, precision });
  },

  // An element with `data-when="field=value"` is hidden while the field has another value.
  showConditions() {
    const rules = Object.entries(View.fields)
      .filter(([key, text]) => /^[a-z.]+=[\w-]+$/.test(`${key}=${text}`) && !/^(set|start|source)/.test(key))
      .map(([key, text]) => `[data-when^="${key}="]:not([data-when~="${key}=${text}"])`);
    const style = `${rules.join(",")} { display: none !important; }`;
    if (this.conditions.textContent !== style) this.conditions.textContent = style;
    for (const link of document.querySelectorAll("[data-page]")) {
      link.ariaCurrent = link.dataset.page === View.fields.page ? "page" : null;
    }
  },

  // What was typed stays beside its message, so that it can be corrected.
  showProblems(problems, edits) {
    const elsewhere = { ...problems };
    for (const control of this.known.values()) {
      const { key, kind } = control.id;
      if (!edits || edits.preset || edits.do === "reset") control.range = null;
      const problem = ["text", "range"].includes(kind) ? problems[key] : undefined;
      if (!(key in (View.edits ?? {}))) control.isTyped = Boolean(problem && edits);
      if (problem && edits) delete elsewhere[key];
      if (problem !== control.problem) this.set(control, { error: problem ?? false });
      control.problem = problem;
    }
    const words = Object.values(elsewhere).slice(0, 4).join(" ");
    const kept = "link" in problems ? "" : "Part of this link was left out; the rest is shown. ";
    Alerts.set("view", words && (edits ? words : kept + words));
  },

  clearProblem(key) {
    for (const control of this.known.values()) {
      if (control.id.key !== key || !control.problem) continue;
      Object.assign(control, { problem: undefined, isTyped: false });
      this.set(control, { error: false });
    }
  },
};
