// The table of markets. The page holds each one's name, status and link, and this adds the chosen period's figures.

const FIRST_MARKETS = 15;

function marketLine(body, { figures, period, scenario }) {
  const index = Number(body.dataset.member), member = figures.members[index];
  member.rows ??= byId(member.listed);
  const adjusted = member.scenarios[scenario] && byId(member.scenarios[scenario]).get(period);
  return { ...member.rows.get(period), adjusted: adjusted?.mean, body, index, member };
}

function sorted(lines, column, descending) {
  if (column === "Market") {
    const { compare } = new Intl.Collator("en", { numeric: true });
    return lines.sort((a, b) => (descending ? -1 : 1) * compare(a.member.name, b.member.name));
  }
  // Unless the reader chooses, those that need a person come first, and then the largest.
  const value = column?.value ?? ((line) => line.mean);
  const key = (line) => (known(value(line)) ? (descending ? -1 : 1) * value(line) : Infinity);
  return lines.sort((a, b) => (column ? 0 : a.member.urgency - b.member.urgency) || key(a) - key(b) || 0);
}

function showMarkets(view) {
  const { figures, scope, place, period, sort, all, choose } = view, descending = view.order !== "ascending";
  const parent = section("#markets", figures.members.length > 1);
  if (!parent) return;
  const grid = parent.querySelector("table"), everyone = [...grid.tBodies].map((body) => marketLine(body, view));
  const lines = everyone.filter((line) => !scope.is_group || scope.members.includes(line.index));
  const amount = (value, line) => money(value, line.member.currency), signed = (value, line) => difference(value, line.member.currency);
  const columns = filled(landingColumns(amount, signed, figures.last_week), lines);
  const [name, ...heads] = [{ title: "Market" }, ...columns].map(({ title, className = "" }) => {
    const ascends = sort === title ? descending : title === "Market";
    const resort = () => choose({ sort: title, order: ascends ? "ascending" : undefined }, true);
    const ariaSort = sort === title ? (descending ? "descending" : "ascending") : null;
    return make("th", { className, ariaSort }, button(`sort ${title}`, resort, title));
  });
  grid.tHead.rows[0].replaceChildren(name, ...heads, make("th", { className: "on-screen" }));
  parent.querySelector("h2").textContent = `Markets in ${figures.periods[period].period}`;

  for (const line of everyone) line.body.hidden = true;
  const by = sort === "Market" ? sort : columns.find((column) => column.title === sort);
  sorted(lines, by, descending).forEach((line, position) => {
    line.body.hidden = !all && position >= FIRST_MARKETS;
    if (line.body.hidden) return;
    const row = line.body.rows[0], [first, last] = [row.firstElementChild, row.lastElementChild];
    const cells = columns.map((column) => cell(column, line));
    if (line.complete === false) cells[0]?.prepend(tag("in part"), " ");
    row.replaceChildren(first, ...cells, last);
    row.className = line.member.scope === place ? "chosen" : "";
    first.onclick = () => known(line.member.scope) && choose(scopeChoice(line.member)).then(goToTop);
    grid.append(line.body);
  });
  const showAll = () => choose({ all: "yes" }, true).then(() => lines[FIRST_MARKETS].body.querySelector("button")?.focus());
  const more = section("#more", !all && lines.length > FIRST_MARKETS);
  if (more) Object.assign(more, { textContent: `Show all ${lines.length}`, onclick: showAll });
}
