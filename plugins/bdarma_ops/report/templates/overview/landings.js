// Where the periods land: the three cards, the chart of months and the table.

const hasRange = (row) => known(row.q95);
/** Each month comes before its quarter, and that before its year. */
const inTableOrder = (a, b) => a.ends_on.localeCompare(b.ends_on) || b.starts_on.localeCompare(a.starts_on);

/** What a period that is not complete lacks. */
function lacks(row, scope) {
  return [
    !row.history_covers && `fees before ${fullDate(scope.known_from)} are not known`,
    !row.horizon_covers && `bookings after ${fullDate(scope.covered_until)} are not forecast`,
    scope.missing.length && `${counted(scope.missing.length, "market")} without a forecast left out`,
  ].filter(Boolean);
}

function periodLabel(row) {
  const tags = [!row.complete && tag("in part"), row.restated && tag("restated")];
  const name = make("span", { title: `${fullDate(row.starts_on)} to ${fullDate(row.ends_on)}` }, row.period);
  return [name, ...tags.filter(Boolean).flatMap((each) => [" ", each])];
}

function parts(row) {
  const coming = row.to_book < 0 ? ["leaving", "Expected to cancel, net"] : ["coming", "Still to come"];
  const all = [["recognised", "Recognised", row.recognised], ["booked", "Booked", row.booked], [...coming, row.to_book]];
  return all.filter(([, , value]) => Math.abs(value) > 5e-4 * Math.abs(row.mean));
}

function meter(row) {
  const top = Math.max(row.mean, row.recognised + row.booked, row.budget ?? 0), part = (value) => `${(100 * value) / top}%`;
  const width = ([kind, , value]) => (kind === "booked" ? value + Math.min(row.to_book, 0) : Math.abs(value));
  const pieces = parts(row).map((each) => styled(make("i", { className: each[0] }), { width: part(width(each)) }));
  const line = known(row.gap) && styled(make("i", { className: "budget" }), { left: part(row.budget) });
  return make("div", { className: "meter" }, pieces, line);
}

const timing = (row) => (row.is_current ? "This" : row.is_open ? "A coming" : row.closed ? "A closed" : "An ended");

/** A fiscal period, whose name does not tell its days, shows them. */
function card(row, { scope, period, figures, scenario, adjusted, choose }) {
  const { currency } = scope, change = (value) => difference(value, currency), other = adjusted.get(row.id);
  const versus = (value, part) => toned(saysNothing(change(value)) ? "level" : `${change(value)}${known(part) ? ` (${percent(part)})` : ""}`, value);
  const list = (pairs) => pairs.length > 0 && make("dl", {}, pairs.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]));
  const pieces = parts(row).map(([kind, name, value]) => [[swatch(kind), name], money(value, currency)]);
  if (row.corrections) pieces.splice(1, 0, [[swatch("blank"), "Of that, corrections"], change(row.corrections)]);
  const comparisons = [
    known(row.gap) && [[swatch("budget stroke"), `Budget ${money(row.budget, currency)}`], versus(row.gap, row.gap_part)],
    known(row.chance) && ["Chance of reaching it", chance(row.chance)],
    known(row.growth) && [`Last year ${money(row.last_year, currency)}`, versus(row.rise, row.growth)],
    known(row.change) && [`${row.restated ? "Restated since" : "Since"} ${dayName(figures.last_week)}`, versus(row.change)],
    other && [[swatch("scenario"), figures.scenarios[scenario]], `${money(other.mean, currency)} (${change(other.adjustment)})`],
  ];
  return make(
    "article",
    { className: `card ${row.id === period ? "chosen" : ""}`, onclick: () => choose({ period: row.period }) },
    button(`card ${row.kind}`, null, `${timing(row)} ${row.kind} · `, make("b", {}, row.period)),
    !/^(\w\w\w? )?\d{4}$/.test(row.period) && make("p", { className: "number" }, `${fullDate(row.starts_on)} to ${fullDate(row.ends_on)}`),
    make("strong", {}, money(row.mean, currency)),
    hasRange(row) && make("p", { className: "note" }, `90% range ${range(row.q05, row.q95, currency)}`),
    !row.complete && make("p", { className: "note" }, tag("in part"), ` ${lacks(row, scope).join("; ")}`),
    row.mean > 0 && meter(row),
    list(pieces),
    list(comparisons.filter(Boolean)),
  );
}

/** The current month, quarter and year, except that the chosen period takes the place of its kind's. */
function showLandings(view) {
  const { rows } = view.scope, chosen = rows.find((row) => row.id === view.period), candidates = [chosen, ...rows.filter((row) => row.is_open)];
  const shown = [chosen.kind === "week" ? "week" : "month", "quarter", "year"].map((kind) => candidates.find((row) => row.kind === kind));
  find("#landings").replaceChildren(...shown.filter(Boolean).map((row) => card(row, view)));
}

function monthLines(row, { scope: { currency }, adjusted }) {
  const amount = (value) => money(value, currency), isForecast = row.is_open || row.booked || row.to_book;
  return [
    [isForecast ? "Expected" : "Recognised", amount(row.mean)],
    hasRange(row) && ["90% range", range(row.q05, row.q95, currency)],
    ...(isForecast ? parts(row).map(([, name, value]) => [name, amount(value)]) : []),
    adjusted.has(row.id) && ["Scenario", amount(adjusted.get(row.id).mean)],
    known(row.budget) && ["Budget", amount(row.budget)],
    known(row.last_year) && ["Last year", amount(row.last_year)],
  ];
}

async function showMonths(view) {
  const { scope, adjusted } = view, months = scope.rows.filter((row) => row.kind === "month"), most = innerWidth < 760 ? 6 : 12;
  const past = months.filter((row) => !row.is_open && row.history_covers).slice(-most);
  const coming = months.filter((row, index) => row.is_open && (row.horizon_covers || !months[index - 1]?.is_open));
  const rows = [...past, ...coming.slice(0, most + 1)], parent = section("#months", rows.some((row) => row.mean));
  if (!parent) return;
  const x = rows.map((_, index) => index), of = (value) => rows.map(value), any = (value) => rows.some(value);
  const stands = of((row) => row.recognised + row.booked), stays = of((row, index) => Math.min(stands[index], row.mean));
  const [lows, highs] = ["q05", "q95"].map((name) => of((row) => row[name]));
  const others = of((row) => adjusted.get(row.id)?.mean), budgets = of((row) => row.budget), before = of((row) => row.last_year), means = of((row) => row.mean);
  const leaving = x.filter((index) => stands[index] > means[index] * 1.002);
  showLegend(parent, [
    any((row) => row.recognised) && ["recognised", "Recognised"],
    any((row) => row.booked) && ["booked", "Booked"],
    any((row) => row.to_book > 0) && ["coming", "Still to come"],
    leaving.length > 0 && ["leaving", "Expected to cancel, net"],
    any(hasRange) && ["whisker", "90% range"],
    others.some(known) && ["scenario", "Scenario"],
    budgets.some(known) && ["budget stroke", "Budget"],
    before.some(known) && ["before stroke", "Last year"],
  ]);
  const outline = { width: 0.66, fill_color: null, line_color: colour("booked") };
  await plot(parent, {
    label: "Fees by month, past and forecast",
    height: innerWidth < 760 ? 250 : 320,
    x: [-0.6, rows.length - 0.4],
    y: extent([stands, means, highs, others, budgets, before]),
    ticks: new Map(rows.map((row, index) => [index, shortName(row.period)])),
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
      dots(x, others, "scenario", 11),
    ],
    points: rows.map((row, index) => ({ x: index, title: row.period + (row.complete ? "" : " (in part)"), lines: monthLines(row, view) })),
  });
}

/** The columns that the tables of periods and of markets share. `amount` and `signed` write a value of a row. */
function landingColumns(amount, signed, lastWeek) {
  const moved = (value, row) => toned(signed(value, row), value);
  return [
    column("Expected total", (row) => row.mean, amount, "main"),
    column("90% range", (row) => (hasRange(row) ? row.q95 - row.q05 : null), (_, row) => `${amount(row.q05, row)} – ${amount(row.q95, row)}`, "wide"),
    column("Scenario", (row) => row.adjusted, amount, "wide"),
    column("Budget", (row) => row.budget, amount, "wide"),
    column("Against budget", (row) => row.gap, moved),
    column("Chance of budget", (row) => row.chance, chance, "wide"),
    column("Against last year", (row) => row.growth, (value) => toned(percent(value), value)),
    column(`Since ${lastWeek && dayName(lastWeek)}`, (row) => row.change, moved),
  ];
}

/** This year's periods, the coming ones, the last of each kind to have ended, and any that was restated. */
function showPeriods({ scope, figures, adjusted }) {
  const all = scope.rows.filter((row) => row.kind !== "week"), year = all.find((row) => row.kind === "year" && row.is_open);
  const isLastEnded = (row) => row === all.findLast((each) => each.kind === row.kind && !each.is_open);
  const hasEnded = (row) => !year || row.starts_on >= year.starts_on || row.restated || (isLastEnded(row) && row.history_covers);
  const isPartlyCovered = (row) => row.kind === "year" && all.some((each) => each.starts_on === row.starts_on && each.horizon_covers);
  const isShown = (row) => (row.is_open ? row.horizon_covers || row.is_current || isPartlyCovered(row) : hasEnded(row));
  const rows = all.filter((row) => isShown(row) && (row.mean || row.budget)).sort(inTableOrder);
  const parent = section("#periods", rows.length > 0);
  if (!parent) return;
  const sizes = rows.filter((row) => row.kind === "month").map((row) => row.mean).sort((a, b) => a - b);
  const unit = unitFor((sizes[sizes.length >> 1] ?? rows[0].mean) / 3, scope.currency);
  const amount = (value) => unit.amount(value), signed = (value) => unit.signed(value);
  const columns = [
    column("Recognised", (row) => row.recognised || null, amount, "wide"),
    column("Of which corrections", (row) => row.corrections || null, signed, "wide"),
    column("Booked", (row) => row.booked || null, amount, "wide"),
    column("Still to come", (row) => row.to_book || null, amount, "wide"),
    ...landingColumns(amount, signed, figures.last_week),
  ];
  const gaps = [...new Set(rows.flatMap((row) => lacks(row, scope)))], lines = rows.map((row) => ({ ...row, adjusted: adjusted.get(row.id)?.mean }));
  const closed = all.findLast((row) => row.kind === "month" && row.closed);
  const notes = [unit.caption, closed && `Closed through ${closed.period}.`, gaps.length && `In part: ${gaps.join("; ")}.`];
  parent.querySelector(".note").textContent = notes.filter(Boolean).join(" ");
  parent.querySelector(".scroll").replaceChildren(table("Period", periodLabel, columns, lines, (row) => row.kind));
}
