// Ties the time series to the portrait: a moment in one is a point in the other.
const Linking = {
  PLAY_MS: 20000,
  moment: null,
  frame: null,

  listen(plot) {
    const isTimeline = () => plot.figure.layout.meta.isTimeline && !this.frame;
    plot.element.on("plotly_hover", ({ points }) => isTimeline() && points[0] && this.mark(points[0].x));
    plot.element.on("plotly_unhover", () => isTimeline() && this.mark(null));
  },

  zoomed(plot) {
    if (plot.figure.layout.meta.isTimeline) this.refresh();
  },

  mark(moment) {
    this.moment = moment;
    this.refresh();
  },

  async refresh() {
    const { portrait } = Plots.all;
    this.isDue = true;
    if (this.isDrawing || !portrait?.figure.layout.meta.times) return;
    this.isDrawing = true;
    while (this.isDue && Plots.all.portrait === portrait) {
      this.isDue = false;
      await Plots.render(portrait);
      await new Promise(requestAnimationFrame);
    }
    this.isDrawing = false;
  },

  // Fills the portrait's two empty traces: the marked moment, and the stretch that is zoomed in on.
  decorate({ figure }) {
    const { times } = figure.layout.meta;
    if (!times) return;
    const trace = (uid) => figure.data.find((each) => each.uid === uid);
    const [early, late] = [trace("transient"), trace("attractor")];
    const letters = [..."xyz"].filter((letter) => late[letter]);
    const at = (letter, index) => early[letter][index] ?? late[letter][index - early.x.length + 1];
    const after = (time) => {
      const index = times.findIndex((each) => each >= time);
      return index < 0 ? times.length - 1 : index;
    };
    const { series } = Plots.all;
    const zoom = series?.figure.layout.meta.isTimeline && series.kept.xaxis;
    const [first, last] = zoom ? zoom.map(after) : [0, -1];
    const next = Math.max(after(this.moment), 1);
    const share = (this.moment - times[next - 1]) / (times[next] - times[next - 1] || 1);
    for (const letter of letters) {
      const between = at(letter, next - 1) * (1 - share) + at(letter, next) * share;
      trace("moment")[letter] = this.moment === null ? [] : [between];
      trace("stretch")[letter] = Array.from({ length: last - first + 1 }, (_, n) => at(letter, first + n));
    }
  },

  toggle() {
    if (this.frame) return this.stop(), this.mark(null);
    const began = performance.now();
    const step = () => {
      const { series, portrait } = Plots.all;
      const times = portrait?.figure.layout.meta.times;
      if (!times) return this.stop();
      const isTimeline = series?.figure.layout.meta.isTimeline;
      const [from, to] = (isTimeline && series.element.layout.xaxis.range) || [times[0], times.at(-1)];
      this.mark(from + (((performance.now() - began) / this.PLAY_MS) % 1) * (to - from));
      if (series) Plots.place(series, (series.cursor ??= Plots.overlay(series, "div", "marker cursor")), isTimeline ? [this.moment] : []);
      this.frame = requestAnimationFrame(step);
    };
    this.showPlaying(true);
    step();
  },

  stop() {
    cancelAnimationFrame(this.frame);
    this.frame = this.moment = null;
    if (Plots.all.series?.cursor) Plots.all.series.cursor.hidden = true;
    this.showPlaying(false);
  },

  showPlaying(isPlaying) {
    document.querySelector("[data-action=play]")?.setAttribute("aria-pressed", isPlaying);
  },
};
