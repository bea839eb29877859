// Keeps each panel of the page drawn for the current view. Live panels follow a drag on a channel
// of their own; everything slow, and the waiting for it, goes on the other.
const Panels = {
  POLL_MS: 200,
  LAG_MS: 300, // Numbers in a table cannot be read faster, and the orbit gains the frames.
  REFINE_MS: 1200, // A drag's rough picture gets its full detail once the hand has rested this long.
  SCENARIO: /^(model|mode|source|set\.|start\.|time|solver|extinct|pulses|pin\d)/,
  tab: [...crypto.getRandomValues(new Uint8Array(16))]
    .map((byte) => byte.toString(16).padStart(2, "0"))
    .join(""),
  all: {},
  toStop: new Set(),
  serial: 0,

  start() {
    this.gates = ["live", "rest"].map(
      (name) =>
        new Gate(name, {
          next: () => this.next(name === "live"),
          receive: (reply, request) => this.receive(reply, request),
          overlaps: name === "live",
          lose: ({ asked }) => asked.forEach(({ panel }) => (panel.asked = panel.drawn = null)),
        }),
    );
    new MutationObserver(() => this.changed()).observe(document.documentElement, {
      attributeFilter: ["data-mantine-color-scheme"],
    });
  },

  // Swap in a new page, and wait until Dash has rendered it.
  async replace(panels, slots) {
    for (const panel of Object.values(this.all)) if (panel.awaits.length) this.toStop.add(panel.name);
    Object.assign(this, { all: {}, isChanging: true });
    Plots.clear();
    for (const id of Object.keys(slots)) dash_clientside.set_props(id, { children: null });
    await until(() => !document.querySelector("#page .page"));
    for (const [id, children] of Object.entries(slots)) dash_clientside.set_props(id, { children });
    await until(() => Object.keys(panels).every((name) => document.getElementById(name)));
    await pause(0);
    for (const [id, children] of Object.entries(slots)) Controls.adopt(id, children);
    this.isChanging = false;
    for (const [name, facts] of Object.entries(panels)) {
      this.all[name] = { name, ...facts, ignores: [], awaits: [], shown: 0 };
    }
  },

  isShown: (panel) => View.holds(panel.when) && Teaching.shows(panel.name),
  isDark: () => document.documentElement.dataset.mantineColorScheme === "dark",

  // Everything that a panel's picture depends on.
  signature(panel, fields = View.fields) {
    const pairs = Object.entries(fields)
      .filter(([key]) => this.SCENARIO.test(key) || panel.options.includes(key))
      .map((pair) => pair.join("="));
    const read = pairs.filter((pair) => !panel.ignores.some((start) => pair.startsWith(start)));
    return `${this.isDark()} ${read.join("&")}`;
  },

  changed() {
    for (const gate of this.gates) gate.kick();
    for (const panel of Object.values(this.all)) this.showState(panel);
  },

  needs(panel, isLive) {
    const signature = this.signature(panel);
    if (!this.isShown(panel) || panel.stoppedAt === signature) {
      if (panel.awaits.length) this.toStop.add(panel.name);
      panel.awaits = [];
      if (panel.isPartial) panel.asked = null;
      return false;
    }
    if (View.isDragging && panel.name === "eigen" && performance.now() - panel.askedAt < this.LAG_MS) return false;
    if (signature !== panel.asked) return isLive ? panel.isLive : !panel.isLive && !View.isDragging;
    if (isLive || View.isDragging || panel.drawn !== signature) return false;
    const isRested = performance.now() - View.slidAt > this.REFINE_MS;
    return (panel.isRough && isRested) || panel.wantsTable || (panel.awaits.length > 0 && !panel.isResting);
  },

  next(isLive) {
    const needy = Object.values(this.all).filter((panel) => this.needs(panel, isLive));
    const stop = isLive ? [] : [...this.toStop];
    if (!needy.length && !stop.length) return null;
    if (!isLive) this.toStop.clear();
    const isRefinement = (panel) => panel.isRough && !panel.wantsTable && !panel.awaits.length && panel.asked === this.signature(panel);
    const onlyRefines = !stop.length && needy.every(isRefinement);
    const asked = needy.map((panel) => {
      const signature = this.signature(panel);
      const isPoll = signature === panel.asked && !panel.isRough && !panel.wantsTable;
      Object.assign(panel, { asked: signature, askedAt: performance.now() });
      return { panel, awaits: isPoll ? panel.awaits : [] };
    });
    const message = {
      tab: this.tab,
      view: { ...View.fields },
      panels: Object.fromEntries(asked.map(({ panel, awaits }) => [panel.name, awaits])),
      tables: needy.filter((panel) => panel.wantsTable).map((panel) => panel.name),
      stop,
      onlyRefines,
      isDark: this.isDark(),
      isDragging: View.isDragging,
      hasWebgl: Plots.hasWebgl,
    };
    return { message, asked, serial: ++this.serial };
  },

  async receive(reply, { message, asked, serial }) {
    if (reply.isPutOff) View.refineLater();
    for (const { panel } of asked) {
      if (this.all[panel.name] !== panel || serial < panel.shown) continue;
      const update = reply.panels?.[panel.name];
      if (update) await this.apply(panel, update, message, serial);
      else if (!reply.panels) panel.awaits = [];
      panel.isResting = panel.awaits.length > 0;
      if (panel.isResting) setTimeout(() => ((panel.isResting = false), this.changed()), Math.max(this.POLL_MS, 1000 * (reply.rest ?? 0)));
    }
    setTimeout(() => this.changed());
  },

  async apply(panel, update, message, serial) {
    const isLatest = panel.asked === this.signature(panel, message.view);
    const { ignores, awaits, share, isCompiling } = update;
    Object.assign(panel, { ignores, awaits, share, isCompiling, shown: serial, isRough: message.isDragging });
    panel.drawn = message.isDark === this.isDark() ? this.signature(panel, message.view) : null;
    if (isLatest) panel.asked = panel.drawn;
    panel.isPartial = awaits.length > 0;
    panel.isOld = panel.isPartial && !update.plot && panel.name !== "papers";
    document.getElementById(panel.name).classList.toggle("failed", Boolean(update.hasFailed));
    if (update.hasFailed) panel.wantsTable = false;
    for (const [id, html] of Object.entries(update.html)) this.fill(id, html);
    if (update.plot) await Plots.draw(panel.name, update.plot);
    if (update.table) {
      panel.wantsTable = false;
      Files.save(`-${panel.name}.csv`, new Blob([update.table], { type: "text/csv" }));
    }
  },

  // The server has escaped every user's text in this.
  fill(id, html) {
    const element = document.getElementById(id);
    if (!element || element.filledWith === html) return;
    const focused = element.contains(document.activeElement) && document.activeElement.id;
    element.innerHTML = element.filledWith = html;
    if (focused) document.getElementById(focused)?.focus();
  },

  // The style sheet delays both the dimming and the progress bar, so quick work shows neither.
  showState(panel) {
    const element = document.getElementById(panel.name);
    if (!element) return;
    const signature = this.signature(panel);
    const isStopped = panel.stoppedAt === signature;
    const isBehind = panel.drawn !== signature;
    const isWorking = !isStopped && (isBehind || panel.awaits.length > 0);
    const keepsUp = panel.isLive && panel.shown !== panel.shownBefore;
    panel.shownBefore = panel.shown;
    element.classList.toggle("stale", Boolean((isBehind && !keepsUp) || panel.isOld));
    element.ariaBusy = String(this.isShown(panel) && (isWorking || Boolean(panel.isRough)));
    const bar = this.progressBar(element, panel);
    bar.hidden = !(isStopped || (isWorking && !View.isDragging));
    const [meter, words, button] = bar.children;
    if (panel.share == null) meter.removeAttribute("value");
    else meter.value = panel.share;
    meter.hidden = isStopped;
    words.textContent = isStopped ? "Stopped" : panel.isCompiling ? "First start: preparing the solver" : "";
    button.textContent = isStopped ? "Resume" : "Stop";
  },

  progressBar(element, panel) {
    if (!panel.bar?.isConnected) {
      panel.bar = Object.assign(document.createElement("div"), { className: "progress" });
      panel.bar.innerHTML = '<progress aria-label="Progress"></progress><span></span><button class="link"></button>';
      panel.bar.lastChild.onclick = () => {
        const signature = this.signature(panel);
        panel.stoppedAt = panel.stoppedAt === signature ? null : signature;
        this.changed();
      };
      (element.querySelector(".stage") ?? element).append(panel.bar);
    }
    return panel.bar;
  },
};
