// A click on a plot, on its way to chainviz/web/drawing/clicks.py. It waits until it cannot be the
// first half of a double click, which only resets the zoom.
import { exactValuesAt, valuesAt } from "./axes.mjs";
import { delegate, on, setProps } from "./dash.mjs";
import { plotAround } from "./plots.mjs";
import { view } from "./view.mjs";

const DOUBLE_CLICK_MS = 300; // Plotly's own limit.
const SLIP = 5; // The pixels by which a hand may move during a click.

/** What the plot that was last pressed asks of a click at that place. @type {Props | undefined} */
let pressed;
/** The press, while the pointer is down. @type {PointerEvent | undefined} */
let heldAt;
let [timer, serial] = [0, 0];

/** @type {(name: string, click: Props) => void} */
const send = (name, click) => setProps(`${name}-click`, { data: { ...click, serial: ++serial } });

function cancel() {
  clearTimeout(timer);
  pressed = undefined;
  document.body.classList.remove("clicking");
}

/** @type {(name: string, click: Props) => void} */
function sendSoon(name, click) {
  timer = setTimeout(() => {
    if (heldAt) return sendSoon(name, click);
    send(name, click);
    cancel();
  }, DOUBLE_CLICK_MS);
}

/** Returns the values under a pointer, or on a map those of the cell there. Plotly's own place for a click is
 * that of the last hover, which may lag behind. @type {(plot: Plot, event: PointerEvent) => number[]} */
function placeOf(plot, event) {
  if (!plot.layout.meta.click?.hasCells) return valuesAt(plot, event);
  const cells = plot.figure.data.find((trace) => trace.type === "heatmap") ?? {};
  return exactValuesAt(plot, event).map((value, index) => {
    const centres = /** @type {number[]} */ (cells["xy"[index]]);
    return centres.reduce((best, centre) => (Math.abs(centre - value) < Math.abs(best - value) ? centre : best));
  });
}

/** Returns what a click on a point, or on none, sends. @type {(plot: Plot, point?: Props) => Props | undefined} */
function clickOn(plot, point) {
  if (point?.meta?.startsWith?.("{")) return { edits: JSON.parse(point.meta) };
  const { click } = plot.layout.meta;
  if (plot.layout.scene) return click && point && { ...click, values: [point.x, point.y] };
  return click && { ...pressed, ...point?.data.meta?.click };
}

delegate("pointerdown", ".plot, .marker", (element, event) => {
  const plot = plotAround(element);
  if (!plot?.graph) return;
  cancel();
  heldAt = event;
  pressed = { ...plot.layout.meta.click, values: plot.layout.scene ? [] : placeOf(plot, event) };
});

on("plot", (/** @type {Plot} */ plot) => {
  plot.graph.on("plotly_doubleclick", cancel);
  plot.graph.on("plotly_click", (/** @type {Props} */ { points }) => {
    const click = pressed && clickOn(plot, points?.[0]);
    if (!click) return;
    cancel();
    document.body.classList.add("clicking");
    sendSoon(plot.name, click);
  });
});

// A scene reports a click as soon as it is pressed, though the press may go on to turn it.
delegate("pointermove", ".plot", (element, { clientX, clientY }) => {
  const hasMoved = heldAt && Math.hypot(clientX - heldAt.clientX, clientY - heldAt.clientY) > SLIP;
  if (hasMoved && plotAround(element)?.layout.scene) cancel();
});
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () => {
    heldAt = undefined;
  });
}

// A dragged marker sets only its own field. Where a point stands for more, letting go is a click.
delegate("pointerup", ".marker", (marker, event) => {
  const plot = plotAround(marker);
  if (plot && (pressed?.tied || pressed?.agent)) send(plot.name, { ...pressed, values: valuesAt(plot, event) });
});

delegate("click", "[data-point]", (button) =>
  send(button.closest("section").id, { edits: JSON.parse(button.dataset.point) }),
);

on("view", () => {
  for (const note of document.querySelectorAll("[data-while]")) {
    const fields = Object.entries(JSON.parse(note.getAttribute("data-while") ?? ""));
    const isTrue = fields.every(([key, text]) => view.fields[key] === text);
    note.toggleAttribute("data-is-true", isTrue);
  }
});
