// What buttons do in the browser: `data-edit` changes the view, and `data-action` names one of these.
const Actions = {
  start() {
    addEventListener("click", ({ target }) => {
      const button = target.closest?.("[data-edit], [data-action]");
      if (button?.dataset.edit) View.edit(JSON.parse(button.dataset.edit));
      else if (button) this[button.dataset.action](button.dataset.target, button);
      else if (target.closest?.("main")) document.body.classList.remove("drawer");
      if (!target.closest?.("[data-portal]")) this.closePopups(target.closest?.("details"));
    });
    addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      document.querySelector(".expanded")?.classList.remove("expanded");
      document.body.classList.remove("drawer");
      this.closePopups();
    });
  },

  closePopups(except) {
    for (const { parentElement: details } of document.querySelectorAll("details[open] > .popup")) {
      details.open = details === except;
    }
  },

  expand: (name) => document.getElementById(name).classList.toggle("expanded"),
  drawer: () => document.body.classList.toggle("drawer"),
  play: () => Linking.toggle(),

  share() {
    const isLocal = /^(localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])$/.test(location.hostname);
    dash_clientside.set_props("share-warning", { display: isLocal ? "block" : "none" });
    dash_clientside.set_props("share-citation", { value: View.facts.citation });
    dash_clientside.set_props("share", { opened: true });
    this.hasShared = true;
    this.showLink();
  },

  showLink() {
    const value = location.origin + location.pathname + View.link();
    if (this.hasShared) dash_clientside.set_props("share-link", { value });
  },

  // Plain HTTP on a local network has no clipboard interface, but can still copy a selection.
  async copy(id, button) {
    const box = document.getElementById(id);
    box.select();
    const written = navigator.clipboard?.writeText(box.value).then(() => true, () => false);
    const words = button.textContent;
    button.textContent = (await written) || document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
    setTimeout(() => (button.textContent = words), 1500);
  },

  export() {
    const drawn = Object.values(Panels.all).filter((panel) => Plots.all[panel.name] && Panels.isShown(panel));
    const data = drawn.map(({ name, title }) => ({ value: name, label: title }));
    dash_clientside.set_props("export-panel", { data, value: data[0]?.value });
    dash_clientside.set_props("export", { opened: true });
  },

  async image(format) {
    const chosen = (name) => dash_component_api.getLayout(`export-${name}`).props.value;
    const [width, height] = ["width", "height"].map((name) => Math.min(Math.max(Number(chosen(name)) || 0, 200), 4000));
    const { element, figure, name } = Plots.all[chosen("panel")];
    const [x, y] = (figure.layout.meta.marker ?? []).map((field) => View.number(field));
    const marker = { x: [x], y: [y], mode: "markers", showlegend: false, marker: { size: 11, color: "#c2255c", line: { width: 2, color: "white" } } };
    const data = y === undefined ? element.data : [...element.data, marker];
    const scale = format === "png" ? Math.min(3, 8000 / Math.max(width, height)) : 1;
    const options = { format, width, height, scale, imageDataOnly: true };
    const content = await Plotly.toImage({ data, layout: element.layout }, options);
    const bytes = format === "svg" ? content : Uint8Array.from(atob(content), (char) => char.charCodeAt(0));
    Files.save(`-${name}.${format}`, new Blob([bytes]));
  },

  table(name) {
    Object.assign(Panels.all[name], { wantsTable: true, stoppedAt: null });
    dash_clientside.set_props("export", { opened: false });
    Panels.changed();
  },

  async download(kind) {
    dash_clientside.set_props("export", { opened: false });
    const { suffix, text } = await errand("download", { view: View.fields, kind });
    if (text) Files.save(suffix, new Blob([text]));
  },
};
