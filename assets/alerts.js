// Messages that belong to no one field, above the page.
const Alerts = {
  messages: new Map(),

  set(topic, message) {
    if ((this.messages.get(topic) ?? "") === (message ?? "")) return;
    if (message) this.messages.set(topic, message);
    else this.messages.delete(topic);
    const rows = [...this.messages].map(([name, words]) => {
      const row = Object.assign(document.createElement("p"), { textContent: words });
      const close = Object.assign(document.createElement("button"), { textContent: "Dismiss" });
      close.className = "link";
      close.onclick = () => this.set(name, null);
      row.append(" ", close);
      return row;
    });
    document.getElementById("alert").replaceChildren(...rows);
  },
};
