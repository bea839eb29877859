// The study that this browser keeps: the table of a study file, as JSON. Every change begins from
// what is stored, so that two tabs do not undo each other's work.
import { cameraOf } from "./axes.mjs";
import { alert, attempt, delegate, same, setProps } from "./dash.mjs";
import { plots } from "./plots.mjs";
import { edit, view } from "./view.mjs";

const [KEY, FORMAT] = ["chainviz.study", 1];
// formats/study.py has these limits. A file takes a little more room than the same study here.
const [MAX_BYTES, MAX_FIGURES, MAX_PANELS] = [360000, 100, 26];
const FULL = "That would make the study too large, so nothing was changed. Save it, and remove some figures.";
const UNREADABLE = "The study in this browser is not one that this chainviz can read, so it was left as it is.";
const OF_DATA = "A study holds links, and your data are in no link. Save this panel as an image.";
const PRESENTATION = /^(mode|show|sliders|lesson|step|figure)=/; // Fields that are no part of a figure.
const NOT_KEPT = "This browser would not keep the study. Save the study file before you close this tab.";

/** The study's text, while the browser refuses to store it. @type {string | undefined} */
let unstored;
/** The study before each change that can still be undone, and after it. @type {{before: string, after: string}[]} */
const changes = [];
/** Counts the showings. A control from an earlier one would point at the wrong panel. */
let revision = 0;

const keptText = () => unstored ?? attempt(() => localStorage.getItem(KEY)) ?? `{"study":${FORMAT},"figure":[]}`;

/** Mends half a character, which no file can hold. @param {string} text */
const wellFormed = (text) => new TextDecoder().decode(new TextEncoder().encode(text));

/** @returns {Props} */
const keptStudy = () => attempt(() => JSON.parse(keptText())) ?? {};

/** @param {string} text */
function store(text) {
  try {
    localStorage.setItem(KEY, text);
    unstored = undefined;
  } catch {
    unstored = text;
    alert("action", NOT_KEPT);
  }
}

/** Shows the Study tab if there is a study, and returns what the study's view is drawn from. */
export function studyToShow() {
  const study = keptStudy();
  document.body.toggleAttribute("data-has-study", Boolean(study.figure?.length));
  const canUndo = changes.at(-1)?.after === keptText();
  return { study, canUndo, revision: ++revision };
}

const showStudy = () => setProps("study-shown", { data: studyToShow() });

/** Changes the kept study, and returns what stood in the way, if anything. @param {(study: Props) => void} action */
function change(action) {
  const [before, study] = [keptText(), keptStudy()];
  if (study.study !== FORMAT || !Array.isArray(study.figure)) return UNREADABLE;
  action(study);
  study.figure = study.figure.filter((/** @type {Props} */ figure) => figure.panels.length);
  const after = JSON.stringify(study);
  if (new Blob([after]).size > MAX_BYTES || study.figure.length > MAX_FIGURES) return FULL;
  if (after !== before) changes.push({ before, after });
  store(after);
  return "";
}

/** Describes a panel as it is now, with its zoom and camera. @type {(name: string) => Props} */
function panelNow(name) {
  const pairs = view.link.slice(1).split("&");
  const link = `#${pairs.filter((pair) => !PRESENTATION.test(pair)).join("&")}`;
  const plot = plots().find((one) => one.name === name);
  const { camera: isTurned, ...axes } = plot?.kept ?? {};
  const zoomed = Object.entries(axes).filter(([, ends]) => ends?.[0] < ends?.[1]);
  const zoom = zoomed.length
    ? Object.fromEntries(zoomed.map(([axis, ends]) => [axis.replace("axis", ""), ends]))
    : undefined;
  const seen = isTurned && plot && cameraOf(plot);
  const camera = seen ? [seen.eye, seen.center, seen.up].flatMap(({ x, y, z }) => [x, y, z]) : undefined;
  return { panel: name, link, zoom, camera };
}

/** Says why a panel cannot be in a study, if it cannot. @param {string} name */
function whyNot(name) {
  if (!name) return "This page has no plot to add.";
  if (plots().find((plot) => plot.name === name)?.figure?.layout.meta.fit || name === "residuals") return OF_DATA;
  return document.getElementById(name)?.matches(".failed") ? "That panel has no picture at these settings." : "";
}

/** Adds a panel to the last figure, or several as a new one. Returns what to say, and what is left of the caption.
 * @type {(presses: unknown, isOpen: boolean, chosen: string | null, typed?: string) => string[]} */
export function addToStudy(_, __, chosen, typed = "") {
  if (dash_clientside.callback_context.triggered_id !== "study-add") return ["", typed];
  const [listed, caption] = [(chosen ?? "").split(" "), wellFormed(typed)];
  const panels = listed.filter((name) => !whyNot(name)).map(panelNow);
  if (!panels.length) return [whyNot(listed[0]), typed];
  const problem = change(({ figure: figures }) => {
    if (listed.length > 1) figures.push({ caption, panels });
    else if (figures.at(-1)?.panels.length < MAX_PANELS) figures.at(-1).panels.push({ ...panels[0], caption });
    else figures.push({ panels: [{ ...panels[0], caption }] });
  });
  showStudy();
  if (problem) return [problem, typed];
  const figures = keptStudy().figure;
  const letter = String.fromCharCode("a".charCodeAt(0) + figures.at(-1).panels.length - 1);
  const place = `figure ${figures.length}${listed.length > 1 || letter === "a" ? "" : letter}`;
  const caution = view.fields.page === "data" ? " Your measured points are not part of it." : "";
  return [`Added as ${place}. Find it under Study, at the top of the page.${caution}`, ""];
}

/** Returns the kept study with the kind of file that a button asks for, or null for Stop. */
export function saveStudy() {
  const { triggered, triggered_id: button } = dash_clientside.callback_context;
  if (!button || !triggered[0].value) return dash_clientside.no_update;
  const kind = button["save-study"];
  return kind === "stop" ? null : { study: keptStudy(), kind, at: Date.now() };
}

/** Writes a value so that blanks and the order of keys make no difference. @type {(value: any) => unknown} */
function essence(value) {
  if (Array.isArray(value)) return value.map(essence);
  if (typeof value !== "object") return value;
  const keys = Object.keys(value).filter((key) => value[key]);
  return keys.sort().map((key) => [key, essence(value[key])]);
}

/** Puts an opened study's figures after the kept ones, but for those that are there already. @param {Props} opened */
export function openStudy({ figure: figures = [], ...settings }) {
  const problem = change((study) => {
    const kept = study.figure.map(essence);
    const isNew = (/** @type {Props} */ figure) =>
      !kept.some((/** @type {unknown} */ old) => same(old, essence(figure)));
    for (const [key, value] of Object.entries(settings)) study[key] ||= value;
    study.figure.push(...figures.filter(isNew));
  });
  if (problem) alert("action", problem);
  showStudy();
  edit({ page: "study" });
}

/** @type {(list: unknown[], from: number, to: number) => void} */
const move = (list, from, to) => void list.splice(to, 0, ...list.splice(from, 1));

/** What each control does. @type {Record<string, (study: Props, place: Props, value: string) => void>} */
const ACTIONS = {
  moveFigure: (study, { figure, to }) => move(study.figure, figure, to),
  movePanel: (study, { figure, panel, to }) => move(study.figure[figure].panels, panel, to),
  removePanel: (study, { figure, panel }) => study.figure[figure].panels.splice(panel, 1),
  regroup(study, { figure, panel }, to) {
    study.figure[Number(to)] ??= { panels: [] };
    study.figure[Number(to)].panels.push(...study.figure[figure].panels.splice(panel, 1));
  },
  set(study, { figure, panel, key, isNumber }, value) {
    const owner = study.figure[figure]?.panels[panel] ?? study.figure[figure] ?? study;
    owner[key] = isNumber ? Number(value) || undefined : wellFormed(value);
  },
  toggleGrey: (study) => Object.assign(study, { grey: !study.grey }),
  clear: (study) => Object.assign(study, { figure: [], title: undefined, note: undefined }),
};

/** Does what a control's `data-study` asks, and tells whether it was current. @type {(control: HTMLElement, value?: string) => boolean} */
function act(control, value = "") {
  const place = JSON.parse(control.dataset.study ?? "");
  if (control.closest("[data-revision]")?.getAttribute("data-revision") !== String(revision)) return false;
  const undone = place.do === "undo" && changes.pop();
  if (undone) store(undone.before);
  const problem = place.do !== "undo" && change((study) => ACTIONS[place.do](study, place, value));
  if (problem) alert("action", problem);
  return true;
}

delegate("click", "button[data-study]", (button) => act(button) && showStudy());
delegate("change", "select[data-study]", (menu) => {
  if (menu.value && act(menu, menu.value)) showStudy();
  menu.selectedIndex = 0;
});

// Typing is kept at once. It needs no new showing, and is undone together with the change before it.
delegate("input", "div[data-study]", (box, { target }) => {
  const count = changes.length;
  act(box, target.value);
  const typed = changes.length > count && changes.pop();
  const last = changes.at(-1);
  if (typed && last?.after === typed.before) last.after = typed.after;
});

addEventListener("storage", ({ key }) => (key === KEY || key === null) && showStudy());
studyToShow();
