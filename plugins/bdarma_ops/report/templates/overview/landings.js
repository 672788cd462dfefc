// Where the periods land: the three cards, the chart of months and the table.

const isWhole = (row) => row.history_covers && row.horizon_covers;
const hasRange = (row) => row.is_open && row.horizon_covers && row.q95 > row.q05;
const onLastYear = (row) => (isWhole(row) ? growth(row.mean, row.last_year) : undefined);
const budgetOf = (row) => (known(row.gap) ? row.budget : undefined);

function coverage(row, scope) {
  const gaps = [
    !row.history_covers && `fees before ${fullDate(scope.known_from)} are not known`,
    !row.horizon_covers && `bookings after ${fullDate(scope.covered_until)} are not forecast`,
  ];
  return gaps.filter(Boolean).join(", and ");
}

function parts(row) {
  const coming = row.to_book < 0 ? ["leaving", "Expected to cancel, net"] : ["coming", "Still to come"];
  const all = [["recognised", "Recognised", row.recognised], ["booked", "Booked", row.booked], [...coming, row.to_book]];
  return all.filter(([, , value]) => Math.abs(value) > 5e-4 * Math.abs(row.mean));
}

function meter(row) {
  const top = Math.max(row.mean, row.recognised + row.booked, budgetOf(row) ?? 0), part = (value) => `${(100 * value) / top}%`;
  const width = ([kind, , value]) => (kind === "booked" ? value + Math.min(row.to_book, 0) : Math.abs(value));
  const pieces = parts(row).map((each) => styled(make("i", { className: each[0] }), { width: part(width(each)) }));
  const line = known(row.gap) && styled(make("i", { className: "budget" }), { left: part(row.budget) });
  return make("div", { className: "meter" }, pieces, line);
}

/** A fiscal period, whose name does not tell its days, shows them. */
function card(row, { scope, period, figures, choose }) {
  const { currency } = scope, change = (value) => difference(value, row.mean, currency);
  const versus = (base) => toned(`${change(row.mean - base)} (${base > 0 ? percent(row.mean / base - 1) : "new"})`, row.mean - base);
  const list = (pairs) => pairs.length > 0 && make("dl", {}, pairs.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]));
  const comparisons = [
    known(row.gap) && [[swatch("budget stroke"), `Budget ${money(row.budget, currency)}`], versus(row.budget)],
    known(row.chance) && ["Chance of reaching it", chance(row.chance)],
    known(onLastYear(row)) && [`Last year ${money(row.last_year, currency)}`, versus(row.last_year)],
    known(row.change) && [`Since ${dayName(figures.last_week)}`, hasDigits(change(row.change)) ? toned(change(row.change), row.change) : "about the same"],
  ];
  return make(
    "article",
    { className: `card ${row.id === period ? "chosen" : ""}`, onclick: () => choose({ period: row.id }) },
    button(null, `${row.is_current ? "This" : "A coming"} ${row.kind} · `, make("b", {}, row.period)),
    !/^(\w\w\w? )?\d{4}$/.test(row.period) && make("p", { className: "number" }, `${fullDate(row.starts_on)} to ${fullDate(row.ends_on)}`),
    make("strong", {}, money(row.mean, currency)),
    hasRange(row) && make("p", { className: "note" }, `90% range ${range(row.q05, row.q95, currency)}`),
    !isWhole(row) && make("p", { className: "note" }, make("span", { className: "tag caution" }, "in part"), ` ${coverage(row, scope)}`),
    row.mean > 0 && meter(row),
    list(parts(row).map(([kind, name, value]) => [[swatch(kind), name], money(value, currency)])),
    list(comparisons.filter(Boolean)),
  );
}

/** The current month, quarter and year, except that the chosen period takes the place of its kind's. */
function showLandings(view) {
  const open = view.scope.rows.filter((row) => row.is_open), candidates = [...open.filter((row) => row.id === view.period), ...open];
  const shown = ["month", "quarter", "year"].map((kind) => candidates.find((row) => row.kind === kind));
  find("#landings").replaceChildren(...shown.filter(Boolean).map((row) => card(row, view)));
}

function monthLines(row, { currency }) {
  const amount = (value) => money(value, currency);
  return [
    [row.is_open ? "Expected" : "Recognised", amount(row.mean)],
    hasRange(row) && ["90% range", range(row.q05, row.q95, currency)],
    ...(row.is_open ? parts(row).map(([, name, value]) => [name, amount(value)]) : []),
    known(row.budget) && ["Budget", amount(row.budget)],
    known(row.last_year) && ["Last year", amount(row.last_year)],
  ];
}

async function showMonths({ scope }) {
  const months = scope.rows.filter((row) => row.kind === "month"), most = innerWidth < 760 ? 6 : 12;
  const past = months.filter((row) => !row.is_open && row.history_covers).slice(-most);
  const coming = months.filter((row, index) => row.is_open && (row.horizon_covers || !months[index - 1]?.is_open));
  const rows = [...past, ...coming.slice(0, most + 1)], parent = section("#months", rows.some((row) => row.mean));
  if (!parent) return;
  const x = rows.map((_, index) => index), of = (value) => rows.map(value), any = (value) => rows.some(value);
  const stands = of((row) => row.recognised + row.booked), stays = of((row, index) => Math.min(stands[index], row.mean));
  const [lows, highs] = ["q05", "q95"].map((name) => of((row) => (hasRange(row) ? row[name] : null)));
  const budgets = of(budgetOf), before = of((row) => row.last_year), means = of((row) => row.mean);
  const leaving = x.filter((index) => stands[index] > means[index] * 1.002);
  showLegend(parent, [
    any((row) => row.recognised) && ["recognised", "Recognised"],
    any((row) => row.booked) && ["booked", "Booked"],
    any((row) => row.to_book > 0) && ["coming", "Still to come"],
    leaving.length > 0 && ["leaving", "Expected to cancel, net"],
    any(hasRange) && ["whisker", "90% range"],
    budgets.some(known) && ["budget stroke", "Budget"],
    before.some(known) && ["before stroke", "Last year"],
  ]);
  const outline = { width: 0.66, fill_color: null, line_color: colour("booked") };
  await plot(parent, {
    label: "Fees by month, past and forecast",
    height: innerWidth < 760 ? 250 : 320,
    x: [-0.6, rows.length - 0.4],
    y: extent([stands, means, highs, budgets, before]),
    ticks: new Map(rows.map((row, index) => [index, row.period.replace(/\b(FY)?20(\d\d)$/, "$1$2").slice(0, 9)])),
    amount: (value) => roundMoney(value, scope.currency),
    marks: [
      bars(x, 0, means, 0.68, "coming"),
      bars(x, 0, stays, 0.68, "booked"),
      bars(x, 0, of((row) => row.recognised), 0.68, "recognised"),
      mark("VBar", { x: leaving, bottom: leaving.map((at) => means[at]), top: leaving.map((at) => stands[at]), ...outline }),
      stroke(x, before, "before", { line_width: 1.5 }),
      dots(x, before, "before"),
      mark("Segment", { x0: x, x1: x, y0: lows, y1: highs, line_color: colour("ink"), line_width: 1.5 }),
      mark("Segment", { x0: x.map((at) => at - 0.44), x1: x.map((at) => at + 0.44), y0: budgets, y1: budgets, line_color: colour("budget"), line_width: 3 }),
    ],
    points: rows.map((row, index) => ({ x: index, title: row.period + (isWhole(row) ? "" : " (in part)"), lines: monthLines(row, scope) })),
  });
}

/** The columns that the tables of periods and of markets share. `amount` and `signed` write a value of a row. */
function landingColumns(amount, signed, lastWeek) {
  const column = (title, value, show, className) => ({ title, value, show, className });
  const moved = (value, row) => toned(signed(value, row), value);
  return [
    column("Recognised", (row) => row.recognised || null, amount, "wide"),
    column("Booked", (row) => row.booked || null, amount, "wide"),
    column("Still to come", (row) => (row.horizon_covers && row.to_book) || null, amount, "wide"),
    column("Expected total", (row) => row.mean, amount, "main"),
    column("90% range", (row) => (hasRange(row) ? row.q95 - row.q05 : null), (_, row) => `${amount(row.q05, row)} – ${amount(row.q95, row)}`, "wide"),
    column("Budget", budgetOf, amount, "wide"),
    column("Against budget", (row) => row.gap, moved),
    column("Chance of budget", (row) => row.chance, chance, "wide"),
    column("Against last year", onLastYear, (value) => toned(percent(value), value)),
    column(`Since ${lastWeek && dayName(lastWeek)}`, (row) => (row.is_open || Math.abs(row.change) > 1e-6 * row.mean ? row.change : null), moved),
  ];
}

function showPeriods({ scope, figures }) {
  const year = scope.rows.find((row) => row.kind === "year" && row.is_open);
  const isShown = (row) => (row.is_open ? row.horizon_covers || row.is_current : !year || row.starts_on >= year.starts_on);
  const order = (a, b) => a.ends_on.localeCompare(b.ends_on) || b.starts_on.localeCompare(a.starts_on);
  const rows = scope.rows.filter((row) => isShown(row) && (row.mean || row.budget)).sort(order);
  const parent = section("#periods", rows.length > 0);
  if (!parent) return;
  const sizes = rows.filter((row) => row.kind === "month").map((row) => row.mean).sort((a, b) => a - b);
  const unit = unitFor(sizes[sizes.length >> 1] ?? rows[0].mean, scope.currency);
  const gaps = new Set(rows.flatMap((row) => coverage(row, scope).split(", and ")).filter(Boolean));
  const label = (row) => [
    make("span", { title: `${fullDate(row.starts_on)} to ${fullDate(row.ends_on)}` }, row.period),
    isWhole(row) ? "" : [" ", make("span", { className: "tag caution" }, "in part")],
  ].flat();
  const columns = landingColumns((value) => unit.amount(value), (value) => unit.signed(value), figures.last_week);
  parent.querySelector(".note").textContent = unit.caption + (gaps.size ? ` In part: ${[...gaps].join(", and ")}.` : "");
  parent.querySelector(".scroll").replaceChildren(table("Period", label, columns, rows, (row) => row.kind));
}
