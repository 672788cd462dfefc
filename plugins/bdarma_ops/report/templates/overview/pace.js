// How the coming months are filling.

async function showCurves({ figures, scope, curve, choose }) {
  const parent = section("#curves", scope.curves.length > 0);
  if (!parent) return;
  const chosen = scope.curves.find((each) => each.month === curve) ?? scope.curves[1] ?? scope.curves[0];
  const amount = (value) => money(value, scope.currency), hasLastYear = scope.curves.some((each) => known(each.then));
  parent.querySelector("h2").textContent = hasLastYear ? "Booking pace against last year" : "Booking pace";
  find("#beside").hidden = !hasLastYear;
  const columns = [
    column("On the books", (row) => row.stands, amount, "main"),
    column("Same time last year", (row) => row.then, amount),
    column("Pace", (row) => row.pace, (value) => toned(percent(value), value)),
  ];
  const label = (row) => button(`curve ${row.month}`, () => choose({ curve: row.month }, true), monthName(row.month));
  parent.querySelector(".scroll").replaceChildren(table("Month", label, columns, scope.curves, (row) => (row === chosen ? "chosen" : "")));
  parent.querySelector("h3").textContent = `${monthName(chosen.month)}, by weeks before its end`;

  const weeks = figures.days_left.map((days, index) => ({ x: -days / 7, now: chosen.this_year[index], before: chosen.last_year[index] }));
  const today = { x: -chosen.left / 7, now: chosen.stands, before: chosen.then, title: "Today" };
  const top = extent([chosen.this_year, chosen.last_year, chosen.stands, chosen.expected]);
  const start = Math.min(weeks.find((week) => Math.max(week.now, week.before) > top[1] / 200)?.x ?? 0, today.x) - 2;
  const points = [...weeks.filter((week) => week.x >= start && week.x !== today.x), today].sort((a, b) => a.x - b.x);
  const [x, now, before] = ["x", "now", "before"].map((name) => points.map((point) => point[name]));
  showLegend(parent, [
    ["recognised stroke", "This year"],
    known(chosen.expected) && ["coming stroke", "To the expected total"],
    before.some(known) && ["before stroke", "Last year"],
  ]);
  await plot(parent, {
    label: `The booking curve of ${monthName(chosen.month)}, beside last year's`,
    height: 300,
    x: [x[0], 0.02 * -x[0]],
    y: top,
    ticks: new Map(weeks.filter((week) => week.x >= start && week.x % (start < -16 ? 4 : 2) === 0).reverse().map((week) => [week.x, week.x ? `${-week.x} wk` : "End"])),
    amount: (value) => roundMoney(value, scope.currency),
    marks: [
      stroke(x, before, "before"),
      stroke([today.x, 0], [today.now, chosen.expected], "coming", { line_width: 3, line_dash: "dashed" }),
      dots([0], [chosen.expected], "booked", 9),
      stroke(x.filter((_, at) => known(now[at])), now.filter(known), "recognised", { line_width: 3 }),
      dots([today.x], [today.now], "recognised", 10),
    ],
    points: points.map((point) => ({
      x: point.x,
      title: point.title ?? (point.x ? `${counted(-point.x, "week")} before the end` : "At the month's end"),
      lines: [
        known(point.now) && ["This year", amount(point.now)],
        !point.x && known(chosen.expected) && ["Expected", amount(chosen.expected)],
        known(point.before) && ["Last year", amount(point.before)],
      ],
    })).filter((point) => point.lines.some(Boolean)),
  });
}
