// Keeps each Dash control and its field of the view in step. A control's id names the field.
const Controls = {
  known: new Map(),
  conditions: document.head.appendChild(document.createElement("style")),

  // For each kind of control: its value for a field's text, and the text for a value.
  kinds: {
    choice: [(text) => text ?? null, (value) => value],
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

  // Dash calls this with every control, whenever one changes or the page gains some.
  changed(inputs) {
    const before = this.known;
    this.known = new Map();
    for (const { id, property, value } of inputs) {
      const name = JSON.stringify(id);
      const isNew = value === undefined || !before.has(name);
      const control = isNew ? { id, property, value } : before.get(name);
      this.known.set(name, control);
      if (isNew || this.same(value, control.seen)) continue;
      control.seen = value;
      if (this.same(value, control.value)) continue;
      control.value = value;
      const text = this.kinds[id.kind][1](value, View.fields[id.key]);
      if (id.kind === "slider") View.slide(id.key, text);
      else if (text !== null) (control.isTyped = true), View.edit({ [id.key]: text });
    }
    this.show();
  },

  same: (one, other) => JSON.stringify(one) === JSON.stringify(other),

  show() {
    if (!View.fields.v) return;
    const fields = { ...View.fields, preset: this.preset() };
    for (const control of this.known.values()) {
      const { key, kind } = control.id;
      const value = this.kinds[kind][0](fields[key], key);
      if (control.isTyped || Number.isNaN(value)) continue;
      if (kind === "slider") this.fitSlider(control, value);
      if (!this.same(value, control.value)) this.set(control, { [control.property]: value });
      control.value = value;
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
    const isUsual = usual[0] <= value && value <= usual[1];
    let [min, max] = isUsual && !control.isWidenedByHand ? usual : (control.range ?? usual);
    if (value > max) max = Number((value + Math.abs(value) * 0.3).toPrecision(2));
    if (value < min) min = value >= 0 ? 0 : Number((value * 1.3).toPrecision(2));
    control.isWidenedByHand ||= !isUsual;
    if (this.same([min, max], control.range)) return;
    control.range = [min, max];
    const digits = -Math.floor(Math.log10((max - min) / 250));
    const precision = Math.min(Math.max(digits, 0), 100);
    this.set(control, { min, max, step: 10 ** -digits, precision });
  },

  // An element with `data-when="field=value"` is hidden while the field has another value.
  showConditions() {
    const rules = Object.entries(View.fields)
      .filter(([key, text]) => /^[a-z.]+=[\w-]+$/.test(`${key}=${text}`) && !/^(set|start)/.test(key))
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
