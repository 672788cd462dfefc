// The table of markets. The page holds each one's name, status and link, and this adds the chosen period's figures.

const AMOUNTS = ["mean", "q05", "q95", "last_year", "budget", "gap", "change"];
const FIRST_MARKETS = 15;

/** A market's row for the period, in the currency of `group` if there is one. */
function marketLine(body, group, { figures, period }) {
  const member = figures.members[body.dataset.member], own = figures.scopes[member.scope];
  const row = own?.rows.find((each) => each.id === period) ?? {}, rate = group?.rateOf.get(member.name) ?? 1;
  const converted = AMOUNTS.filter((name) => known(row[name])).map((name) => [name, rate * row[name]]);
  return { ...row, ...Object.fromEntries(converted), body, member, currency: (group ?? own)?.currency };
}

function sorted(lines, column, descending) {
  if (column === "Market") {
    const { compare } = new Intl.Collator("en", { numeric: true });
    return lines.sort((a, b) => (descending ? -1 : 1) * compare(a.member.name, b.member.name));
  }
  // Unless the reader chooses, those that need a person come first, and then the largest.
  const value = column?.value ?? ((line) => (line.body.rows.length > 1 ? Number.MAX_VALUE : line.mean));
  const key = (line) => (known(value(line)) ? (descending ? -1 : 1) * value(line) : Infinity);
  return lines.sort((a, b) => key(a) - key(b) || 0);
}

function showMarkets(view) {
  const { figures, scope, period, sort, descending, showsAll, choose } = view;
  const parent = section("#markets", figures.members.length > 1);
  if (!parent) return;
  const group = [scope, figures.scopes[0]].find((each) => each.is_group), grid = parent.querySelector("table");
  const isIn = ({ member }) => !group || group.rateOf.has(member.name) || group.missing.includes(member.name);
  const all = [...grid.tBodies].map((body) => marketLine(body, group, view)), lines = all.filter(isIn);
  const amount = (value, line) => money(value, line.currency), signed = (value, line) => difference(value, line.mean, line.currency);
  const columns = filled(landingColumns(amount, signed, figures.last_week).slice(3), lines);
  const [name, ...heads] = [{ title: "Market" }, ...columns].map(({ title, className = "" }) => {
    const resort = () => choose({ sort: title, descending: sort === title ? !descending : title !== "Market" });
    const ariaSort = sort === title ? (descending ? "descending" : "ascending") : null;
    return make("th", { className, ariaSort }, button(resort, title));
  });
  const hadFocus = [...grid.tHead.querySelectorAll("button")].indexOf(document.activeElement);
  grid.tHead.rows[0].replaceChildren(name, ...heads, make("th", { className: "on-screen" }));
  grid.tHead.querySelectorAll("button")[hadFocus]?.focus();
  parent.querySelector("h2").textContent = `Markets in ${figures.periods[period].period}`;

  for (const line of all) line.body.hidden = true;
  const by = sort === "Market" ? sort : columns.find((column) => column.title === sort);
  sorted(lines, by, descending).forEach((line, place) => {
    line.body.hidden = !showsAll && place >= FIRST_MARKETS;
    if (line.body.hidden) return;
    const row = line.body.rows[0], [first, last] = [row.firstElementChild, row.lastElementChild];
    const cells = columns.map((column) => cell(column, line));
    if (known(line.mean) && !isWhole(line)) cells[0]?.prepend(make("span", { className: "tag caution" }, "in part"), " ");
    row.replaceChildren(first, ...cells, last);
    row.className = figures.scopes[line.member.scope] === scope ? "chosen" : "";
    first.onclick = () => known(line.member.scope) && choose({ place: line.member.scope }).then(() => scrollTo(0, 0));
    grid.append(line.body);
  });
  const more = section("#more", !showsAll && lines.length > FIRST_MARKETS);
  if (more) Object.assign(more, { textContent: `Show all ${lines.length}`, onclick: () => choose({ showsAll: true }) });
}
