// What has moved: last week's forecast to today's, the weeks before, and the books.

/** The steps from last week's figure to today's, as [words, amount]. They add up to the change. */
function steps(row) {
  const flows = [["New bookings", row.new], ["Cancellations", row.cancelled], ["Changes to bookings", row.changed]];
  const rest = row.books - row.new - row.cancelled - row.changed;
  const books = known(row.new) ? [...flows, ["Other changes to the books", rest]] : [["Bookings, less cancellations", row.books]];
  const ahead = row.change - row.books;
  return [...books, [ahead < 0 ? "Less still to come" : "More still to come", ahead]];
}

function bridge(row, { scope, figures }) {
  const largest = Math.max(...steps(row).map(([, value]) => Math.abs(value)));
  const unit = unitFor(Math.max(Math.min(largest * 3, row.mean), row.mean / 100), scope.currency);
  const shown = steps(row).filter(([, value]) => unit.amount(value) !== "–");
  const levels = shown.reduce((all, [, value]) => [...all, all.at(-1) + value], [0]);
  const low = Math.min(...levels), part = (value) => `${(100 * value) / (Math.max(...levels) - low)}%`;
  const bar = (value, index) =>
    styled(make("div", { className: `step ${value > 0 ? "good" : "bad"}` }), {
      marginLeft: part(Math.min(levels[index], levels[index + 1]) - low),
      width: part(Math.abs(value)),
    });
  const line = (className, name, text, picture) =>
    make("tr", { className }, make("th", {}, name), make("td", {}, text), make("td", {}, picture));
  const body = [
    line("sum", `Forecast on ${dayName(figures.last_week)}`, unit.amount(row.mean - row.change)),
    ...shown.map(([name, value], index) => line("", name, toned(unit.signed(value), value), bar(value, index))),
    line("sum", `Forecast on ${dayName(figures.as_of)}`, unit.amount(row.mean)),
  ];
  const left = scope.rates.length - row.compared;
  const note = `${unit.caption} What is still to come falls as bookings arrive, so the forecast rises only if they beat what was expected, or the outlook improves.`;
  const others = left > 0 ? ` The change leaves out ${counted(left, "market")} that had no forecast then, or none since.` : "";
  return [make("h3", {}, "From last week to today"), make("table", {}, make("tbody", {}, body)), make("p", { className: "note" }, note + others)];
}

function movedInWords(row, { scope, figures }) {
  const size = (value) => difference(value, row.mean, scope.currency, "never"), since = `since ${dayName(figures.last_week)}`;
  const move = hasDigits(size(row.change)) ? `is ${row.change > 0 ? "up" : "down"} ${size(row.change)} ${since}, to` : `has barely moved ${since}, and is`;
  const books = hasDigits(size(row.books)) ? ` The books for it ${row.books > 0 ? "grew" : "shrank"} by ${size(row.books)}.` : "";
  return `The forecast for ${row.period} ${move} ${money(row.mean, scope.currency)}.${books}`;
}

async function showMoves(view) {
  const { scope, period } = view, row = scope.rows.find((each) => each.id === period), weeks = scope.weeks[period] ?? [];
  const parent = section("#moved", row?.mean && (known(row.change) || weeks.length > 1));
  if (!parent) return;
  parent.querySelector("h2").textContent = `What moved in ${row.period}`;
  parent.querySelector(".lead").textContent = known(row.change) ? movedInWords(row, view) : "";
  section("#bridge", known(row.change))?.replaceChildren(...bridge(row, view));
  const chart = section("#weeks", weeks.length > 1);
  if (!chart) return;
  const [days, means, lows, highs] = [0, 1, 2, 3].map((index) => weeks.map((week) => week[index]));
  const x = days.map(dayNumber), room = 0.05 * (x.at(-1) - x[0]), ends = [x[0] - room, x.at(-1) + room], budget = budgetOf(row);
  showLegend(chart, [["recognised stroke", "Expected"], ["coming", "90% range"], known(budget) && ["budget stroke", "Budget"]]);
  await plot(chart, {
    label: `The forecast of ${row.period}, week by week`,
    height: 230,
    x: ends,
    y: extent([lows, highs, budget], false),
    ticks: new Map(x.map((at, index) => [at, dayName(days[index])])),
    amount: (value) => roundMoney(value, scope.currency, { maximumSignificantDigits: 4 }),
    marks: [
      mark("VArea", { x, y1: lows, y2: highs, fill_color: colour("coming"), fill_alpha: 0.6 }),
      stroke(ends, [budget, budget], "budget"),
      stroke(x, means, "recognised"),
      dots(x, means, "recognised", 8),
    ],
    points: weeks.map(([day, mean, low, high], index) => ({
      x: x[index],
      title: `As of ${fullDate(day)}`,
      lines: [["Expected", money(mean, scope.currency)], ["90% range", range(low, high, scope.currency)]],
    })),
  });
}

const BALANCES = ["opening", "new", "cancelled", "changed", "recognised", "closing"];

function showBooks({ scope, figures }) {
  const sum = (name, rows) => Object.fromEntries([["name", name], ...BALANCES.map((key) => [key, rows.reduce((total, row) => total + row[key], 0)])]);
  const first = figures.books_since?.slice(0, 7), months = scope.balances.filter((row) => row.month >= first);
  const total = sum("Total", scope.balances), moved = total.new - total.cancelled + Math.abs(total.changed) + total.recognised;
  const parent = section("#books", moved > 0);
  if (!parent) return;
  const unit = unitFor(Math.max(moved / 3, total.closing / 100), scope.currency);
  const rows = [
    sum("Earlier", scope.balances.filter((row) => row.month < first)),
    ...months.slice(0, 6).map((row) => sum(monthName(row.month), [row])),
    sum("Later", months.slice(6)),
    total,
  ].filter((row) => BALANCES.some((key) => unit.amount(row[key]) !== "–"));
  const column = (title, value, show, className) => ({ title, value, show: (amount) => show(amount), className });
  const columns = [
    column(`Booked on ${dayName(figures.books_since)}`, (row) => row.opening, unit.amount, "wide"),
    column("New", (row) => row.new, unit.signed),
    column("Cancelled", (row) => row.cancelled, unit.signed),
    column("Changed", (row) => row.changed, unit.signed),
    column("Recognised", (row) => -row.recognised, unit.signed),
    column(`Booked on ${dayName(figures.as_of)}`, (row) => row.closing, unit.amount, "main"),
  ];
  parent.querySelector("h2").textContent = `The books since ${dayName(figures.books_since)}`;
  const left = scope.rates.length - Math.max(...scope.balances.map((row) => row.compared));
  const others = left > 0 ? ` This leaves out ${counted(left, "market")} without a run at each end of the week.` : "";
  parent.querySelector(".note").textContent = `${unit.caption} Fees that are booked and not yet recognised, by the month that they are for.${others}`;
  parent.querySelector(".scroll").replaceChildren(table("Month", (row) => row.name, columns, rows, (row) => (row === total ? "sum" : "")));
}
