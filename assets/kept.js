// The models that this browser keeps, and the model menu that lists them.
//
// Each is stored under a key of its own as {format: 1, name, source}, with `source` as in a link.
// Only an edit, an opened file or the Keep button writes one; a link never does.
const Kept = {
  PREFIX: "chainviz.model.",
  UNKEPT: "unkept:",

  read(key) {
    try {
      return JSON.parse(localStorage.getItem(key));
    } catch {
      return null;
    }
  },

  write(key, content) {
    try {
      if (content) localStorage.setItem(key, JSON.stringify({ format: 1, ...content }));
      else localStorage.removeItem(key);
    } catch {
      if (content) Alerts.set("kept", "This browser would not keep the model. Save it as a file, or bookmark this page.");
    }
  },

  all() {
    let keys = [];
    try {
      keys = Object.keys(localStorage).filter((key) => key.startsWith(this.PREFIX));
    } catch {} // Storage is switched off.
    const entries = keys.sort().map((key) => ({ ...this.read(key), key }));
    return entries.filter(({ name, source }) => typeof name === "string" && typeof source === "string");
  },

  find(source) {
    return this.all().find((each) => each.source === source)?.key;
  },

  keep(name, source, key = this.find(source) ?? `${this.PREFIX}${Date.now()}-${Panels.tab.slice(0, 4)}`) {
    this.write(key, { name, source });
    return key;
  },

  // Fills the menu, and notes which of its entries is the current model.
  showMenu() {
    const { source, model } = View.fields;
    const seen = {};
    const items = this.all().map(({ key, name }) => {
      const count = (seen[` ${name}`] = (seen[` ${name}`] ?? 0) + 1);
      return { value: key, label: count > 1 ? `${name} (${count})` : name };
    });
    this.chosen = source ? (this.find(source) ?? View.facts.offeredAs ?? this.UNKEPT) : model;
    const groups = [
      { group: "Not kept", items: this.chosen === this.UNKEPT ? [{ value: this.UNKEPT, label: View.facts.name }] : [] },
      { group: "Kept in this browser", items },
    ];
    const data = [...groups.filter((group) => group.items.length), ...View.facts.models];
    dash_clientside.set_props({ key: "model", kind: "choice", place: "" }, { data });
  },

  editsFor(choice) {
    const source = choice === this.UNKEPT ? View.fields.source : choice.startsWith(this.PREFIX) && this.read(choice)?.source;
    return source ? { model: "", source } : { model: choice, source: "" };
  },
};
