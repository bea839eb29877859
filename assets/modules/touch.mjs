// A finger on a plot scrolls the page, if that can scroll. The browser still turns a tap into a click.
// Plotly gets the finger, to zoom or to turn a scene, once the panel fills the screen.

const NARROW = matchMedia("(max-width: 860px)"); // Here the panels are stacked.

/** @param {Event} event */
function keepFromPlotly(event) {
  const plot = /** @type {Element} */ (event.target).closest?.(".plot");
  const main = plot?.closest("main");
  if (!plot || !main || plot.closest("[data-expanded]")) return;
  if (NARROW.matches || main.scrollHeight > main.clientHeight) event.stopPropagation();
}

for (const type of ["touchstart", "touchmove", "touchend"]) {
  addEventListener(type, keepFromPlotly, { capture: true, passive: true });
}
