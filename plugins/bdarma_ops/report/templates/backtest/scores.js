// The scores of one market or group, alone and beside its rivals.

const RIVALS = { own: "Your own", pickup: "Pickup" };
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const aheadLabel = (kind) => (row) => counted(row.ahead, kind);
const countColumn = (kind) => column(`${capital(kind)}s scored`, (row) => row.count, String);
const missColumn = (title) => column(title, (row) => row.error ?? "too few", (value) => (value === "too few" ? value : miss(value)), "main");
const biasColumn = column("Bias", (row) => row.bias, (value) => percent(value));
const heldColumn = (level, className) => column(`${level}% range held`, (row) => row[`coverage_${level}`], often, className);

function showScores({ figures, kind, own: { overall, by_ahead } }) {
  const basis = `${counted(overall.forecasts, "forecast")} of ${counted(overall.count, kind)}`, rows = rowsOf(by_ahead);
  const card = (title, figure, words) =>
    make("article", { className: "card still" }, make("p", { className: "note" }, title), make("strong", {}, figure), make("p", { className: "note" }, words));
  const lean = !hasDigits(percent(overall.bias ?? 0)) ? "neither high nor low" : overall.bias > 0 ? "high" : "low";
  section("#few", !known(overall.error))?.replaceChildren(
    `There are only ${basis}. That is too few to judge by: a score takes ${counted(figures.fewest[kind], kind)} with fees.`,
  );
  section("#scores", known(overall.error))?.replaceChildren(
    card(`Average miss of a ${kind}`, miss(overall.error), `From ${basis}, up to ${counted(rows.at(-1).ahead, kind)} ahead.`),
    card("Bias", percent(overall.bias), `On the whole, the forecast ran ${lean}.`),
    card("The 90% range held", often(overall.coverage_90), `It should hold 90%. The 50% range held ${often(overall.coverage_50)}.`),
  );
  const columns = [countColumn(kind), missColumn("Average miss"), biasColumn, heldColumn(50, "wide"), heldColumn(90)];
  find("#distances h2").textContent = `By ${kind}s ahead`;
  find("#distances .scroll").replaceChildren(table("Ahead", aheadLabel(kind), columns, rows));
}

async function showRivals({ kind, own }) {
  for (const [rival, name] of Object.entries(RIVALS)) {
    const parent = section(`#${rival}`, own[rival]);
    if (!parent) continue;
    const rows = rowsOf(own[rival].by_ahead).filter((row) => known(row.error));
    parent.querySelector(".lead").textContent = own[rival].verdict;
    parent.querySelector(".others").hidden = !rows.length || own[rival].forecasts === own.overall.forecasts;
    if (!section(`#${rival} .pair`, rows.length)) continue;
    const columns = [countColumn(kind), missColumn("This forecast"), column(name, (row) => row.rival_error, miss)];
    parent.querySelector("h3").textContent = `Average miss, by ${kind}s ahead`;
    parent.querySelector(".scroll").replaceChildren(table("Ahead", aheadLabel(kind), columns, rows));
    await plotMisses(parent, rows, kind, name);
  }
}

async function showHistory({ scope: { currency }, kind, own, ahead, choose }) {
  const parent = find("#history"), rows = rowsOf(own.series).filter((row) => row.ahead === ahead), amount = (value) => money(value, currency);
  const of = (name) => rows.map((row) => row[name]), x = of("starts_on").map((day) => dayNumber(day) / (kind === "month" ? 30.44 : 91.3));
  const rivals = Object.keys(RIVALS).filter((name) => of(name).some(known)), colours = { own: "budget", pickup: "before" };
  fillSelect("#ahead", { Ahead: own.by_ahead.ahead.map((each) => [each, `${counted(each, kind)} ahead`]) }, ahead);
  find("#ahead").onchange = (event) => choose({ ahead: event.target.value }, true);
  showLegend(parent, [["coming", "Actual"], ["recognised round", "Forecast"], ["whisker", "90% range"], ...rivals.map((name) => [`${colours[name]} stroke`, RIVALS[name]])]);
  await plot(parent, {
    label: `Each ${kind}'s forecast, ${counted(ahead, kind)} ahead, and its actual`,
    height: innerWidth < 760 ? 250 : 320,
    x: [x[0] - 0.6, x.at(-1) + 0.6],
    y: extent(["actual", "q95", "mean", ...rivals].map(of)),
    ticks: new Map(rows.map((row, index) => [x[index], shortName(row.period)])),
    amount: (value) => roundMoney(value, currency),
    marks: [
      bars(x, 0, of("actual"), 0.7, "coming"),
      ...rivals.flatMap((name) => [stroke(x, of(name), colours[name], { line_width: 1.2 }), dots(x, of(name), colours[name], 5)]),
      mark("Segment", { x0: x, x1: x, y0: of("q05"), y1: of("q95"), line_color: colour("ink"), line_width: 1 }),
      dots(x, of("mean"), "recognised", rows.length * 14 > innerWidth ? 5 : 9),
    ],
    points: rows.map((row, index) => ({
      x: x[index],
      title: `${row.period}, as of ${fullDate(row.as_of_date)}`,
      lines: [["Actual", amount(row.actual)], ["Forecast", amount(row.mean)], ["90% range", range(row.q05, row.q95, currency)]]
        .concat(rivals.map((name) => known(row[name]) && [RIVALS[name], amount(row[name])])),
    })),
  });
}
