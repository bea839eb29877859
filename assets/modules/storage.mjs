// The browser's storage, which may be full or switched off. Each kept model has a key of its own,
// holding {format: 1, name, source}, with `source` as in a link. A link never writes one.
import { alert, attempt, setProps } from "./dash.mjs";
import { edit, view } from "./view.mjs";

const PREFIX = "chainviz.model.";
const SOURCE = "source:"; // Begins the menu's value for a model that travels whole.

/** Loads a store at the start, and saves it from then on. @type {(data: unknown, id: Fields) => unknown} */
export function persist(data, { area, name }) {
  const storage = attempt(() => (area === "local" ? localStorage : sessionStorage));
  if (data === undefined) return attempt(() => JSON.parse(storage?.getItem(name) ?? "")) ?? dash_clientside.no_update;
  attempt(() => storage?.removeItem(name));
  attempt(() => data && storage?.setItem(name, JSON.stringify(data)));
  return dash_clientside.no_update;
}

/** @returns {Fields[]} */
function keptModels() {
  const keys = (attempt(() => Object.keys(localStorage)) ?? []).filter((key) => key.startsWith(PREFIX)).sort();
  const entries = keys.map((key) => ({ ...attempt(() => JSON.parse(localStorage[key])), key }));
  return entries.filter(({ name, source }) => typeof name === "string" && typeof source === "string");
}

/** @param {Fields} model */
export function keepModel({ name, source, replaces }) {
  const keyOf = (/** @type {string} */ wanted) => keptModels().find((model) => model.source === wanted)?.key;
  const key = keyOf(replaces) ?? keyOf(source) ?? `${PREFIX}${Date.now()}-${Math.random().toString(16).slice(2, 6)}`;
  attempt(() =>
    source ? localStorage.setItem(key, JSON.stringify({ format: 1, name, source })) : localStorage.removeItem(key),
  );
  if (source && !keyOf(source))
    alert("action", "This browser would not keep the model. Save it as a file, or bookmark this page.");
  return Date.now();
}

/** Returns the menu's groups and its value, and whether that model is kept. @param {Props} content */
export function listModels({ groups, name, source, listedAs }) {
  const kept = [...new Map(keptModels().map((model) => [model.source, model])).values()];
  const items = kept.map((model, index) => {
    const earlier = kept.slice(0, index).filter((other) => other.name === model.name).length;
    return { value: SOURCE + model.source, label: earlier ? `${model.name} (${earlier + 1})` : model.name };
  });
  const isKept = kept.some((model) => model.source === source);
  const own = [
    { group: "Not kept", items: isKept || listedAs ? [] : [{ value: SOURCE + source, label: name }] },
    { group: "Kept in this browser", items },
  ];
  listed = isKept || !listedAs ? SOURCE + source : listedAs;
  return [[...own.filter((group) => group.items.length), ...groups], listed, String(isKept)];
}

let listed = "";

/** @param {string | null} choice */
export function chooseModel(choice) {
  if (!choice || choice === listed) return;
  listed = choice;
  edit(choice.startsWith(SOURCE) ? { model: "", source: choice.slice(SOURCE.length) } : { model: choice, source: "" });
}

addEventListener("storage", () => view.link && setProps("kept-models", { data: Date.now() }));
