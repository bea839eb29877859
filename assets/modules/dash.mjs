// The ways into Dash, and the signals by which the modules hear of each other.

/** Returns a component's props, or undefined if it is not on the page. @type {(id: Id) => Props | undefined} */
export const propsOf = (id) => attempt(() => dash_component_api.getLayout(id).props);

/** @type {(id: Id, props: Props) => void} */
export const setProps = (id, props) => propsOf(id) && dash_clientside.set_props(id, props);

/** @type {(topic: "server" | "action", words: string) => void} */
export const alert = (topic, words) => setProps(`alert-${topic}`, { children: words, hide: !words });

/** Fills other stores from one, which it empties. @type {(contents: Props | null, outbox: Id) => void} */
export function relay(contents, outbox) {
  if (!contents) return;
  setProps(outbox, { data: null });
  for (const { id, data } of Object.values(contents)) setProps(id, { data });
}

/** @template T @param {() => T} action */
export function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** @type {(one: unknown, other: unknown) => boolean} */
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** @typedef {"view" | "jump" | "data" | "frames" | "reply" | "refusal" | "plot"} Signal */
const signals = new EventTarget();

/** @type {(name: Signal, detail?: unknown) => void} */
export const emit = (name, detail) => void signals.dispatchEvent(new CustomEvent(name, { detail }));

/** @type {(name: Signal, listener: (detail: any) => void) => void} */
export const on = (name, listener) =>
  signals.addEventListener(name, (event) => listener(/** @type {CustomEvent} */ (event).detail));

/** Listens for an event on any element that matches, now or later.
 * @type {(type: string, selector: string, listener: (element: any, event: any) => void) => void} */
export const delegate = (type, selector, listener) =>
  addEventListener(type, (/** @type {any} */ event) => {
    const element = event.target.closest?.(selector);
    if (element) listener(element, event);
  });

/** Copies a value, turning Plotly's `{dtype, bdata, shape}` into typed arrays. @type {(value: any) => any} */
export function decode(value) {
  if (Array.isArray(value)) return value.map(decode);
  if (!value || typeof value !== "object") return value;
  if (typeof value.bdata !== "string") {
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, decode(part)]));
  }
  const text = atob(value.bdata);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const floats = value.dtype === "f4" ? Float32Array : Float64Array;
  const flat = value.dtype === "u1" ? bytes : new floats(bytes.buffer);
  const [length, width] = value.shape?.split(",").map(Number) ?? [];
  return width ? Array.from({ length }, (_, index) => flat.subarray(index * width, (index + 1) * width)) : flat;
}
