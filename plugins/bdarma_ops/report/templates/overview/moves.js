// What has moved: last week's forecast to today's, the weeks before, and the books.

/** The steps from last week's figure to today's, as [words, amount]. They add up to the change. */
function steps(row) {
  const flows = [["New bookings", row.new], ["Cancellations", row.cancelled], ["Changes to bookings", row.changed]];
  const books = known(row.new) ? [...flows, ["Other changes to the books", row.other]] : [["Bookings, less cancellations", row.books]];
  return [...books, [row.outlook < 0 ? "Less still to come" : "More still to come", row.outlook]];
}

const windowNote = (scope) => (scope.has_window ? " New bookings include dates that only came into the snapshots' window." : "");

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
    line("sum", `Forecast on ${dayName(figures.last_week)}`, unit.amount(row.before)),
    ...shown.map(([name, value], index) => line("", name, toned(unit.signed(value), value), bar(value, index))),
    line("sum", `Forecast on ${dayName(figures.as_of)}`, unit.amount(row.mean)),
  ];
  const left = scope.markets - row.compared;
  const note = `${unit.caption} What is still to come falls as bookings arrive, so the forecast rises only if they beat what was expected, or the outlook improves.${windowNote(scope)}`;
  const others = left > 0 ? ` The change leaves out ${counted(left, "market")} that had no forecast then, or none since.` : "";
  return [make("h3", {}, "From last week to today"), make("table", {}, make("tbody", {}, body)), make("p", { className: "note" }, note + others)];
}

function movedInWords(row, { scope, figures }) {
  const size = (value) => difference(value, scope.currency, "never"), since = `since ${dayName(figures.last_week)}`;
  const move = hasDigits(size(row.change)) ? `is ${row.change > 0 ? "up" : "down"} ${size(row.change)} ${since}, to` : `has not moved ${since}, and is`;
  const books = hasDigits(size(row.books)) ? ` The books for it ${row.books > 0 ? "grew" : "shrank"} by ${size(row.books)}.` : "";
  return `The ${row.is_open ? "forecast" : "figure"} for ${row.period} ${move} ${money(row.mean, scope.currency)}.${books}`;
}

async function showMoves(view) {
  const { scope, period } = view, row = scope.rows.find((each) => each.id === period), weeks = scope.weeks[period] ?? [];
  const parent = section("#moved", row.mean && (known(row.change) || weeks.length > 1));
  if (!parent) return;
  parent.querySelector("h2").textContent = `What moved in ${row.period}`;
  parent.querySelector(".lead").textContent = known(row.change) ? movedInWords(row, view) : "";
  section("#bridge", known(row.change))?.replaceChildren(...bridge(row, view));
  const chart = section("#weeks", weeks.length > 1);
  if (!chart) return;
  const [days, means, lows, highs] = [0, 1, 2, 3].map((index) => weeks.map((week) => week[index]));
  const x = days.map(dayNumber), room = 0.05 * (x.at(-1) - x[0]), ends = [x[0] - room, x.at(-1) + room], budget = row.budget;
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
