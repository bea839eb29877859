// The keys that turn a lesson's steps, and the way back to a paper's card.
import { on } from "./dash.mjs";
import { view } from "./view.mjs";

/** @type {Record<string, string>} */
const WAYS = { ArrowLeft: "prev", PageUp: "prev", ArrowRight: "next", PageDown: "next" };

/** Whether the Tab key, and not a pointer, last moved the focus. */
let isTabbing = true;
/** The number of the card whose figure was last open, until the cards are shown again. */
let openedCard = "";

/** Tells whether an arrow key is meant for this element. A control that was only clicked does not get it. @param {Element} element */
function takesArrows(element) {
  const isText = element.matches("textarea, input:not([type=radio], [type=checkbox], [readonly])");
  return isText || (isTabbing && Boolean(element.closest("input, .mantine-Slider-root")));
}

/** Turns the step before any control hears of the key. @param {KeyboardEvent} event */
function turnStep(event) {
  const [way, target] = [WAYS[event.key], /** @type {Element} */ (event.target)];
  if (event.key === "Tab") isTabbing = true;
  if (!way || !view.fields.lesson || event.altKey || event.ctrlKey || event.metaKey) return;
  if (target.closest("[role=dialog], textarea") || (event.key.startsWith("Arrow") && takesArrows(target))) return;
  event.preventDefault();
  event.stopPropagation();
  /** @type {HTMLElement | null} */ (document.querySelector(`#lesson [rel=${way}]`))?.click();
}

addEventListener("keydown", turnStep, { capture: true });
addEventListener("pointerdown", () => (isTabbing = false), { capture: true });

on("view", () => {
  if (view.fields.figure) openedCard = view.fields.figure.replace(/:\d+$/, "");
});

new MutationObserver(() => {
  const card = openedCard && document.querySelector(`[data-card="${openedCard}"]`);
  if (!card || view.fields.figure) return;
  openedCard = "";
  card.scrollIntoView({ block: "center" });
  /** @type {HTMLElement} */ (card).focus({ preventScroll: true });
}).observe(document.body, { subtree: true, childList: true });
