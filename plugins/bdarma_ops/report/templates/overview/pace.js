// How the coming months are filling, and how well such forecasts have done.

async function showCurves({ scope, curve, choose }) {
  const parent = section("#curves", scope.curves.length > 0);
  if (!parent) return;
  const chosen = scope.curves.find((each) => each.month === curve) ?? scope.curves[1] ?? scope.curves[0];
  const amount = (value) => money(value, scope.currency), hasLastYear = scope.curves.some((each) => known(each.then));
  parent.querySelector("h2").textContent = hasLastYear ? "Booking pace against last year" : "Booking pace";
  find("#beside").hidden = !hasLastYear;
  // A handful of early bookings says nothing of the pace.
  const pace = (row) => (row.then > row.last_year.at(-1) / 50 ? growth(row.stands, row.then) : null);
  const columns = [
    { title: "On the books", value: (row) => row.stands, show: amount, className: "main" },
    { title: "Same time last year", value: (row) => row.then, show: amount },
    { title: "Pace", value: pace, show: (value) => toned(percent(value), value) },
  ];
  const label = (row) => button(() => choose({ curve: row.month }), monthName(row.month));
  parent.querySelector(".scroll").replaceChildren(table("Month", label, columns, scope.curves, (row) => (row === chosen ? "chosen" : "")));
  parent.querySelector("h3").textContent = `${monthName(chosen.month)}, by weeks before its end`;

  const weeks = chosen.days_left.map((days, index) => ({ x: -days / 7, now: chosen.this_year[index], before: chosen.last_year[index] }));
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

async function showRecord({ scope: { record } }) {
  const parent = section("#record", known(record));
  if (!parent) return;
  const size = (part) => percent(part, "never"), [ours, pickup] = record.overall, x = record.ahead;
  const verdict = ours < 0.95 * pickup ? "better than" : ours > 1.05 * pickup ? "worse than" : "about as well as";
  parent.querySelector(".lead").textContent =
    `Up to ${counted(x.at(-1), "month")} ahead, the forecast missed a month's total by ${size(ours)} on average, ` +
    `and pickup by ${size(pickup)}. So it did ${verdict} pickup.`;
  parent.querySelector(".note").textContent =
    "Pickup is the usual method: what is booked, plus what was still to come at the same point last year. Both were " +
    `replayed on the books as they stood at each month's end, for ${monthName(record.first)} to ${monthName(record.last)}. ` +
    "These are not the forecasts that were published then.";
  showLegend(parent, [["booked", "This forecast"], ["before", "Pickup"]]);
  await plot(parent, {
    label: "The average miss of the forecast and of pickup, by months ahead",
    height: 190,
    x: [x[0] - 0.6, x.at(-1) + 0.6],
    y: extent([record.mean, record.pickup]),
    ticks: new Map(x.map((ahead) => [ahead, String(ahead)])),
    amount: (part) => written(part, { style: "percent", maximumFractionDigits: 1 }),
    marks: [
      bars(x.map((at) => at - 0.17), 0, record.mean, 0.32, "booked"),
      bars(x.map((at) => at + 0.17), 0, record.pickup, 0.32, "before"),
    ],
    points: x.map((ahead, index) => ({
      x: ahead,
      title: `${counted(ahead, "month")} ahead`,
      lines: [["This forecast", size(record.mean[index])], ["Pickup", size(record.pickup[index])], ["Months scored", String(record.count[index])]],
    })),
  });
}
