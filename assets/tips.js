// The one-sentence explanation of a term, shown on hover, touch or keyboard focus.
const Tips = {
  start() {
    this.element = Object.assign(document.createElement("div"), { id: "tip", role: "tooltip", hidden: true });
    document.body.append(this.element);
    for (const type of ["pointerover", "focusin"]) {
      addEventListener(type, ({ target }) => this.show(target.closest?.("[data-tip]")));
    }
    addEventListener("keydown", ({ key }) => key === "Escape" && this.show(null));
  },

  show(term) {
    const tip = this.element;
    tip.hidden = !term;
    if (!term) return;
    term.setAttribute("aria-describedby", tip.id);
    tip.textContent = term.dataset.tip;
    const { left, top, bottom } = term.getBoundingClientRect();
    const fitsBelow = bottom + tip.offsetHeight + 12 < innerHeight;
    tip.style.left = `${Math.max(Math.min(left, innerWidth - tip.offsetWidth - 8), 4)}px`;
    tip.style.top = `${fitsBelow ? bottom + 4 : top - tip.offsetHeight - 4}px`;
  },
};
