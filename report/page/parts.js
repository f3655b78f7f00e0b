// The pieces that every view is made of. Data reaches the document only as text nodes and
// attribute values, never as markup.

// In the order of core/outcome.h.
const VERDICTS = ["skipped", "plausible", "failed", "timeout", "uncompilable", "inapplicable", "error"];
const PLAUSIBLE = 1;
const SHOWN_ORDER = [1, 2, 3, 4, 5, 6, 0];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else if (value !== false) node.setAttribute(name, value);
  }
  put(node, children);
  return node;
}

// Replaces a node's children. Lists are flattened, and false, null and undefined left out.
function put(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(child => child != null && child !== false));
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const sum = numbers => numbers.reduce((a, b) => a + b, 0);
const number = value => value.toLocaleString("en-US");
const counted = (count, one, many = one + "s") => `${number(count)} ${count === 1 ? one : many}`;
const patchCount = count => counted(count, "patch", "patches");
const verdictName = verdict => verdict === 0 ? "not judged" : VERDICTS[verdict];
const soft = (...children) => html("span", {class: "soft"}, children);
const note = (...children) => html("p", {class: "soft"}, children);
const badge = (verdict, text = verdictName(verdict)) =>
  html("span", {class: `badge ${VERDICTS[verdict]}`}, text);

function duration(seconds) {
  if (seconds < 100) return `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const heading = (title, ...controls) => html("div", {class: "heading"}, html("h2", {}, title), controls);

const figures = (...items) => html("div", {class: "figures"}, items.map(([value, label, kind = false]) =>
  html("div", {class: kind}, html("b", {}, value), soft(label))));

function verdictBar(counts) {
  const present = SHOWN_ORDER.filter(verdict => counts[verdict] > 0);
  const label = present.map(verdict => `${number(counts[verdict])} ${verdictName(verdict)}`).join(", ");
  return html("div", {class: "bar", role: "img", title: label}, present.map(verdict =>
    html("i", {class: VERDICTS[verdict], style: {flexGrow: counts[verdict]}})));
}

const shareBar = share => html("div", {class: "bar"}, html("i", {style: {width: `${100 * share}%`}}));

// A title that begins with "#" is that of a column of numbers.
function table(titles, rows, attributesOf = () => ({})) {
  const align = column => ({class: titles[column].startsWith("#") && "number"});
  return html("table", {},
    html("thead", {}, html("tr", {}, titles.map((title, n) => html("th", align(n), title.replace(/^#/, ""))))),
    html("tbody", {}, rows.map((cells, row) =>
      html("tr", attributesOf(row), cells.map((cell, n) => html("td", align(n), cell))))));
}

// Draws one page of the items at a time, so that the document stays small. `place.page` outlives it.
function paged(items, size, draw, place = {page: 0}) {
  const node = html("div");
  const pages = Math.ceil(items.length / size);
  const show = page => {
    place.page = page = Math.max(0, Math.min(page, pages - 1));
    const end = Math.min(items.length, (page + 1) * size);
    put(node, draw(items.slice(page * size, end)), pages > 1 && html("div", {class: "pager"},
      soft(`${number(page * size + 1)}–${number(end)} of ${number(items.length)}`),
      html("button", {disabled: page === 0, "aria-label": "Previous", onclick: () => show(page - 1)}, "‹"),
      html("button", {disabled: page === pages - 1, "aria-label": "Next", onclick: () => show(page + 1)}, "›")));
  };
  show(place.page);
  return node;
}

// Its content is made when it is first opened.
function folded(summary, content, attributes = {}) {
  const node = html("details", attributes, html("summary", {}, summary));
  const grow = () => node.open && node.children.length === 1 && node.append(html("div", {}, content()));
  node.addEventListener("toggle", grow);
  grow();
  return node;
}
