// The browser's storage, which may be full or switched off. Each kept model has a key of its own,
// holding {format: 1, name, source} and any `values` that were moved while the editor was open.
// Both `source` and `values` are as in a link. A link never writes one.
import { alert, attempt, on, setProps } from "./dash.mjs";
import { edit, view } from "./view.mjs";

const PREFIX = "chainviz.model.";
const SOURCE = "source:"; // Begins the menu's value for a model that travels whole.
const SCENARIO_FIELD = /^(set\.|start\.|(time|solver|extinct|pulses)$)/;
/** The key under which each opening of the editor keeps its model. @type {Map<string, string>} */
const sessions = new Map();

/** Loads a store at the start, and saves it from then on. @type {(data: unknown, id: Fields) => unknown} */
export function persist(data, { area, name }) {
  const storage = attempt(() => (area === "local" ? localStorage : sessionStorage));
  if (data === undefined) return attempt(() => JSON.parse(storage?.getItem(name) ?? "")) ?? dash_clientside.no_update;
  attempt(() => storage?.removeItem(name));
  attempt(() => data && storage?.setItem(name, JSON.stringify(data)));
  return dash_clientside.no_update;
}

/** @returns {Props[]} */
function keptModels() {
  const keys = (attempt(() => Object.keys(localStorage)) ?? []).filter((key) => key.startsWith(PREFIX)).sort();
  const entries = keys.map((key) => ({ ...attempt(() => JSON.parse(localStorage[key])), key }));
  return entries.filter(({ name, source }) => typeof name === "string" && typeof source === "string");
}

/** @param {string} source */
const keptAs = (source) => keptModels().find((model) => model.source === source);

/** @param {Props} model */
function write({ key, ...entry }) {
  try {
    localStorage.setItem(key, JSON.stringify({ format: 1, ...entry }));
  } catch {
    alert("action", "This browser would not keep the model. Save it as a file, or bookmark this page.");
  }
}

/** @param {Fields} model */
export function keepModel({ name, source, replaces, session }) {
  const newKey = `${PREFIX}${Date.now()}-${Math.random().toString(16).slice(2, 6)}`;
  const key = sessions.get(session) ?? (keptAs(replaces) ?? keptAs(source))?.key ?? newKey;
  if (session) sessions.set(session, key);
  if (source) write({ key, name, source });
  else attempt(() => localStorage.removeItem(key));
  return Date.now();
}

on("view", ({ isLink }) => {
  const model = !isLink && view.fields.page === "edit" && keptAs(view.fields.source);
  const values = Object.entries(view.fields).filter(([field]) => SCENARIO_FIELD.test(field));
  if (model) write({ ...model, values: Object.fromEntries(values) });
});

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
  const source = choice.startsWith(SOURCE) ? choice.slice(SOURCE.length) : "";
  edit({ ...keptAs(source)?.values, model: source ? "" : choice, source });
}

addEventListener("storage", () => view.link && setProps("kept-models", { data: Date.now() }));
