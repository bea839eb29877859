// The presenter and embed views, and the arrow keys for a lesson's steps.
const Teaching = {
  start() {
    addEventListener("keydown", ({ key, target, altKey }) => {
      const way = { ArrowLeft: "prev", PageUp: "prev", ArrowRight: "next", PageDown: "next" }[key];
      const isInControl = target.closest?.("input, textarea, [role=slider]");
      if (way && !altKey && !isInControl) document.querySelector(`#lesson [rel=${way}]`)?.click();
    });
  },

  chosen: (key) => (View.fields[key] ? View.fields[key].split(",") : []),

  // A choice of panels that are all on other pages would leave this one empty.
  shows(name) {
    const here = this.chosen("show").filter((each) => each in Panels.all);
    return !here.length || here.includes(name);
  },

  apply() {
    document.body.dataset.mode = View.fields.mode ?? "normal";
    const names = Object.keys(Panels.all);
    for (const name of names) document.getElementById(name).hidden = !this.shows(name);
    document.querySelector(".page")?.classList.toggle("chosen", !names.every((name) => this.shows(name)));
    const sliders = this.chosen("sliders");
    document.body.classList.toggle("few-sliders", sliders.length > 0);
    for (const row of document.querySelectorAll("aside [data-field]")) {
      const isChosen = sliders.includes(row.dataset.field.split(".")[1]);
      row.hidden = sliders.length > 0 && !isChosen;
      if (isChosen) row.closest("details")?.setAttribute("open", "");
    }
  },
};
