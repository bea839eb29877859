// What only the browser can do for a press or a key. An element asks for it by a `data-` attribute.
import { delegate, propsOf, setProps } from "./dash.mjs";
import { edit, openLink, view } from "./view.mjs";

/** Opens the link in the address bar, and says whether there is WebGL. */
export function start() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  openLink();
  return Boolean(context);
}

/** @param {string} id */
const boxOf = (id) => /** @type {HTMLTextAreaElement} */ (document.getElementById(id));

/** Replaces a box's text as if it were typed, so that Undo takes it back. @type {(text: string, id: string) => void} */
export function rewrite(text, id) {
  if (typeof text !== "string") return;
  boxOf(id).focus();
  boxOf(id).select();
  if (!document.execCommand("insertText", false, text)) setProps(id, { value: text });
}

// The editor's boxes wait for a pause before they send their text. A button must not act without it.
addEventListener(
  "click",
  (/** @type {any} */ { target }) => {
    if (!target.closest?.("#editor button:not(#chain-write), #open-export")) return;
    for (const { id } of document.querySelectorAll("#editor :is(.mantine-TextInput-input, textarea[id])")) {
      const [box, { value }] = [id.startsWith("{") ? JSON.parse(id) : id, boxOf(id)];
      if (value !== propsOf(box)?.value) setProps(box, { value });
    }
  },
  { capture: true },
);

// The toggle does not notice when the system turns dark, which would leave the plots white.
new MutationObserver(() =>
  setProps("theme", { computedColorScheme: document.documentElement.dataset.mantineColorScheme }),
).observe(document.documentElement, { attributeFilter: ["data-mantine-color-scheme"] });

delegate("click", "[data-edit]", ({ dataset }) => edit(JSON.parse(dataset.edit)));
delegate("click", "[data-toggle]", (button) =>
  (button.closest("section") ?? document.body).toggleAttribute(`data-${button.dataset.toggle}`),
);

delegate("click", "[data-select]", (button) => {
  const box = button.closest("section").querySelector("textarea");
  box.focus();
  box.setSelectionRange(Number(button.dataset.select), Number(button.dataset.select) + 1);
});

// Plain HTTP on a local network has no clipboard interface, but can still copy a selection.
delegate("click", "[data-copy]", async (button) => {
  const box = boxOf(button.dataset.copy);
  box.select();
  const isWritten = await navigator.clipboard?.writeText(box.value).then(
    () => true,
    () => false,
  );
  button.dataset.said = isWritten || document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
  setTimeout(() => delete button.dataset.said, 1500);
});

delegate("keydown", "body", (_, { key }) => {
  for (const state of key === "Escape" ? ["data-expanded", "data-drawer"] : []) {
    document.querySelector(`section[${state}], body[${state}]`)?.removeAttribute(state);
  }
});

/** Hands files to the button that accepts their kind, or else to the last. @type {(files: File[], button?: HTMLElement) => Promise<void>} */
async function open(files, button) {
  if (!files.length) return;
  const buttons = /** @type {HTMLElement[]} */ (button ? [button] : [...document.querySelectorAll("[data-file]")]);
  const targets = buttons.map((element) => JSON.parse(element.dataset.file ?? ""));
  const acceptedBy = (/** @type {{accept: string}} */ { accept }) =>
    files.filter((file) => accept.split(",").includes(file.name.toLowerCase().replace(/.*\./, ".")));
  const target = targets.find((candidate) => acceptedBy(candidate).length) ?? targets.at(-1);
  const accepted = acceptedBy(target).length ? acceptedBy(target) : files;
  const chosen = target.takesSeveral ? accepted : accepted.slice(0, 1);
  const isTooLarge = chosen.reduce((sum, file) => sum + file.size, 0) > target.maxBytes;
  const [first, ...others] = await Promise.all(chosen.map((file) => packed(file, isTooLarge)));
  setProps(target.store, { data: { ...first, others, stamp: Date.now() } });
  if (target.edits) edit(target.edits);
}

/** A file goes as bytes, so that the server can tell its encoding. Of one too large only the size goes. @type {(file: File, isTooLarge: boolean) => Promise<object>} */
async function packed(file, isTooLarge) {
  const content = isTooLarge ? "" : (await dataUrlOf(file)).replace(/^[^,]*,?/, "");
  return { name: file.name, size: file.size, content };
}

/** @type {(file: Blob) => Promise<string>} */
export const dataUrlOf = (file) =>
  new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result));
    reader.readAsDataURL(file);
  });

delegate("click", "[data-file]", (button) => {
  const { accept, takesSeveral } = JSON.parse(button.dataset.file);
  const input = Object.assign(document.createElement("input"), { type: "file", accept, multiple: takesSeveral });
  input.onchange = () => open([...(input.files ?? [])], button);
  input.click();
});

for (const type of ["dragover", "drop"]) {
  delegate(type, "body", (_, event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
    if (type === "drop") open([...event.dataTransfer.files]);
  });
}

delegate("paste", "body", (_, event) => {
  const text = event.clipboardData.getData("text/plain");
  if (
    view.fields.page !== "data" ||
    event.target.matches("input, textarea:not(#data-paste)") ||
    !text.trim().includes("\n")
  )
    return;
  event.preventDefault();
  open([new File([text], "Pasted cells")]);
});
