// An element with these properties and children. Text among the children stays text.
function make(tag, { dataset, ...properties } = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  Object.assign(element.dataset, dataset);
  element.append(...children);
  return element;
}

function makeTable(header, rows) {
  const head = make("tr", {}, ...header.map((words) => make("th", { scope: "col" }, words)));
  const body = rows.map((row) => make("tr", {}, ...row.map((cell) => make("td", {}, cell))));
  return make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
}

const byId = (id) => document.getElementById(id);
