// Changes on their way to the server, and the view that comes back: its link and its controls.
import { emit, on, propsOf, same, setProps } from "./dash.mjs";

export const view = {
  /** @type {Fields} */ fields: {},
  link: "",
  /** What a drag has set that the server has not yet confirmed. @type {Fields} */ dragged: {},
  isDragging: false,
  isHeld: false,
};

/** Dash drops a call when the next begins, so each carries all that are unanswered. @type {Props[]} */
let pending = [];
let serial = 0;
/** What each control was last known to show. @type {Map<string, Props>} */
const shown = new Map();

/** @param {Id} id */
export const shownBy = (id) => shown.get(dash_component_api.stringifyId(id));

/** Tells whether a slider is logarithmic, in which case it holds the exponent of ten. @param {string} slider */
export const isLog = (slider) => shownBy({ slider })?.["data-scale"] === "log";

/** Writes a slider's place as the text of its field. @type {(slider: string, place: number) => string} */
export function textAt(slider, place) {
  const value = isLog(slider) ? Number((10 ** place).toPrecision(3)) : place;
  const [plain, power] = [String(value), value.toExponential().replace("+", "")];
  return plain.length > Math.max(power.length, 6) ? power : plain;
}

/** Tells whether a change replaces all the values, as a link, a model, a preset or a reset does. @param {Props} one */
const isJump = ({ fragment, control, edits }) =>
  fragment !== undefined || control?.key === "preset" || edits?.do === "reset" || edits?.model !== undefined;

/** Tells whether such a change is on its way, so that no slider's place counts. */
export const isJumping = () => pending.some(isJump);

/** @param {Props} one */
function change(one) {
  if (isJump(one)) emit("jump");
  pending = [...pending, { ...one, serial: ++serial }];
  setProps("changes", { data: pending });
}

/** @param {Fields} edits */
export const edit = (edits) => change({ edits });
export const openLink = () => change({ fragment: location.hash.slice(1) });
export const showLink = () => location.origin + location.pathname + view.link;

/** Sends on a control's new value, unless the server set it: Dash calls this for both. @param {unknown} value */
export function controlChanged(value) {
  const control = dash_clientside.callback_context.triggered_id;
  const [props, name] = [control && shownBy(control), control?.has ?? "value"];
  if (!props || value == null || same(value, props[name])) return;
  props[name] = value;
  change({ control, value });
}

/** @type {(resolved: Props, fields: Fields) => void} */
export function showView({ serial, link, isLink, isJump, title, bindings }, fields) {
  pending = pending.filter((sent) => sent.serial > serial);
  Object.assign(view, { fields, link }, !view.isDragging && !pending.length && { dragged: {} });
  for (const [id, props] of bindings) {
    shown.set(dash_component_api.stringifyId(id), { ...props });
    const now = propsOf(id) ?? props;
    if (Object.keys(props).some((name) => !same(props[name], now[name]))) setProps(id, props);
  }
  document.title = title;
  if (isLink) history.replaceState(null, "", link);
  if (isJump) emit("jump"); // This ends any drag, which would keep the link from being recorded.
  record();
  emit("view", { isLink });
}

/** Adds the view to the browser's history, but for a drag only when it ends. */
export function record() {
  const isOver = !view.isHeld && !view.isDragging && !pending.length;
  if (isOver && view.link && location.hash !== view.link) history.pushState(null, "", view.link);
}

addEventListener("hashchange", openLink);
on("refusal", () => pending.splice(0));
