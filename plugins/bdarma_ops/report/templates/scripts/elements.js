// Elements are built from text nodes only, so that a name is never read as markup.

const find = (selector) => document.querySelector(selector);

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => known(child) && child !== false));
  return element;
}

function styled(element, style) {
  Object.assign(element.style, style);
  return element;
}

const swatch = (kind) => make("i", { className: `key ${kind}` });
const tag = (words) => make("span", { className: "tag caution" }, words);
/** The focus goes back to the button of the same `name` after the page is redrawn. */
const button = (name, onclick, ...children) => make("button", { type: "button", name, onclick }, ...children);
const toned = (text, value) => make("span", { className: !hasDigits(text) ? "" : value > 0 ? "good" : "bad" }, text);

/** `keys` are [class, words], or false. */
function showLegend(parent, keys) {
  const items = keys.filter(Boolean).map(([kind, words]) => make("span", {}, swatch(kind), words));
  parent.querySelector(".legend").replaceChildren(...items);
}

/** `value` takes it from a row, and `show` writes it. */
const column = (title, value, show, className) => ({ title, value, show, className });
const saysNothing = (text) => /^[–\s]*$/.test(text);
const filled = (columns, rows) => columns.filter((column) => rows.some((row) => !saysNothing(cell(column, row).textContent)));

function cell(column, row) {
  const value = column.value(row);
  return make("td", { className: column.className ?? "" }, known(value) ? column.show(value, row) : "");
}

/** Columns that would hold nothing are left out. */
function table(first, label, columns, rows, classOf = () => "") {
  const shown = filled(columns, rows);
  const heads = shown.map((column) => make("th", { className: column.className ?? "" }, column.title));
  const line = (row) =>
    make("tr", { className: classOf(row) }, make("th", {}, label(row)), shown.map((column) => cell(column, row)));
  const head = make("thead", {}, make("tr", {}, make("th", {}, first), heads));
  return make("table", {}, head, make("tbody", {}, rows.map(line)));
}

/** A table that is too wide for a phone gives each row's name a line of its own, so that no figure is cut off. */
function fitTables() {
  for (const holder of document.querySelectorAll(".scroll")) {
    holder.classList.remove("stacked");
    holder.classList.toggle("stacked", holder.scrollWidth > holder.clientWidth);
  }
}

/** `groups` has the [value, text] of the options under each label. A choice of one is hidden. */
function fillSelect(selector, groups, value) {
  const select = find(selector), options = (items) => items.map(([value, text]) => make("option", { value }, text));
  const present = Object.entries(groups).filter(([, items]) => items.length);
  select.replaceChildren(...present.flatMap(([label, items]) => (present.length > 1 ? make("optgroup", { label }, options(items)) : options(items))));
  select.value = value;
  select.parentElement.hidden = select.length < 2;
}

/** Shows the section if there is anything to put in it, and returns it then. */
function section(selector, hasContent) {
  const element = find(selector);
  element.hidden = !hasContent;
  return hasContent ? element : null;
}

function showTip(event, title, lines) {
  const tip = find("#tip"), line = ([name, value]) => make("div", {}, make("span", {}, name), make("b", {}, value));
  tip.replaceChildren(make("b", {}, title), ...lines.filter(Boolean).map(line));
  tip.hidden = false;
  const { width, height } = tip.getBoundingClientRect();
  const left = event.clientX + 16 + width < innerWidth ? event.clientX + 16 : event.clientX - 16 - width;
  styled(tip, { left: `${Math.max(left, 4)}px`, top: `${Math.max(event.clientY - height - 12, 4)}px` });
}

function hideTip() {
  find("#tip").hidden = true;
  find(".cursor")?.remove();
}
