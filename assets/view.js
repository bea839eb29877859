// The view: the fields of the link, which are the page's whole state. A slider changes one at once;
// every other change is checked by the server first.
const View = {
  REST_MS: 180,
  fields: {},
  facts: {}, // What the server said of the model and the page.
  edits: null,
  fragment: null,
  slid: {},
  isPointerDown: false,
  isDragging: false,

  start() {
    this.gate = new Gate("resolve", {
      next: () => this.next(),
      receive: (reply, request) => this.receive(reply, request),
      lose: ({ message }) => {
        this.edits = { ...message.edits, ...this.edits };
        this.fragment ??= message.fragment;
      },
    });
    addEventListener("hashchange", () => this.open());
    addEventListener("pointerdown", () => (this.isPointerDown = true), true);
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => ((this.isPointerDown = false), this.restSoon()), true);
    }
    this.open();
  },

  open() {
    Object.assign(this, { fragment: location.hash.slice(1), edits: null });
    this.gate.kick();
  },

  edit(edits) {
    this.edits = { ...this.edits, ...edits };
    this.gate.kick();
  },

  slide(key, text) {
    this.fields[key] = this.slid[key] = text;
    this.isDragging = true;
    this.refineLater();
    this.restSoon();
    Controls.clearProblem(key);
    this.announce();
  },

  refineLater() {
    this.slidAt = performance.now();
    clearTimeout(this.refining);
    this.refining = setTimeout(() => Panels.changed(), Panels.REFINE_MS + 20);
  },

  next() {
    if (!this.edits && this.fragment === null) return null;
    const { fields: view, edits, fragment } = this;
    Object.assign(this, { edits: null, fragment: null, slid: {} });
    const shown = { model: view.model ?? "", source: view.source ?? "", page: view.page ?? "" };
    return { message: { view, edits: edits ?? {}, fragment, shown } };
  },

  async receive({ view, problems, html, slots, draft, ...facts }, { message }) {
    if (!view) return;
    this.fields = { ...Object.fromEntries(view), ...(slots?.sidebar ? {} : this.slid) };
    if (slots) {
      this.facts = facts;
      document.title = facts.title;
      document.body.dataset.shown = this.fields.page;
      await Panels.replace(facts.panels, slots);
    }
    for (const [id, content] of Object.entries(html)) Panels.fill(id, content);
    Editor.follow(draft, message);
    Data.follow();
    Kept.showMenu();
    Teaching.apply();
    const isLink = message.fragment !== null;
    await Controls.showProblems(problems, isLink ? null : message.edits);
    this.record(isLink ? "replaceState" : "pushState");
    this.announce();
    Actions.showLink();
  },

  restSoon() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.isDragging = false;
      if (!this.isPointerDown && !this.gate.isBusy) this.record("pushState");
      this.announce();
    }, this.REST_MS);
  },

  link() {
    const encode = (text) => encodeURIComponent(text).replace(/%2F|%2C|%3A/g, decodeURIComponent);
    const pairs = Object.entries(this.fields).map((pair) => pair.map(encode).join("="));
    return `#${pairs.join("&")}`;
  },

  record(how) {
    if (this.fields.v && location.hash !== this.link()) history[how](null, "", this.link());
  },

  holds(condition) {
    return !condition || this.fields[condition.split("=")[0]] === condition.split("=")[1];
  },

  number(key) {
    const [top, bottom = 1] = (this.fields[key] ?? "").split("/");
    return top / bottom;
  },

  announce() {
    Panels.changed();
    Controls.show();
    Editor.showValues();
    Plots.placeMarkers();
  },
};
