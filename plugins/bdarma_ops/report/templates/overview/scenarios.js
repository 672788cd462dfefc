// The chosen scenario beside the forecast, and whether the adjustments of ended periods helped.

function adjustmentInWords({ percent: change, amount, currency, starts_on, ends_on, market, reason, author }, today) {
  const size = known(change) ? `${written(change, { signDisplay: "exceptZero" })}% of the bookings still to come` : money(amount, currency, { signDisplay: "exceptZero" });
  const where = ` in ${market}, ${fullDate(starts_on)} to ${fullDate(ends_on)}${ends_on > today ? "" : ", now over"}. `;
  return make("li", {}, make("b", {}, size), where, make("q", {}, reason), author && ` (${author})`);
}

function showScenario({ figures, scope, scenario, adjusted }) {
  const parent = section("#adjusted", scenario >= 0);
  if (!parent) return;
  const own = scope.adjustments.map((index) => figures.adjustments[index]).filter((each) => each.scenario === figures.scenarios[scenario]);
  const rows = scope.rows.filter((row) => adjusted.has(row.id) && row.kind !== "week").sort(inTableOrder), of = (name) => (row) => adjusted.get(row.id)[name];
  const amount = (value) => money(value, scope.currency), moved = (value) => toned(difference(value, scope.currency), value);
  const columns = [
    column("Forecast", (row) => row.mean, amount),
    column("Adjustment", of("adjustment"), moved),
    column("Scenario", of("mean"), amount, "main"),
    column("Its 90% range", of("q95"), (high, row) => range(of("q05")(row), high, scope.currency), "wide"),
    column("Against budget", of("gap"), moved, "wide"),
    column("Chance of budget", of("chance"), chance, "wide"),
  ];
  parent.querySelector("h2").textContent = `Scenario: ${figures.scenarios[scenario]}`;
  parent.querySelector(".note").textContent = rows.length ? "What the business knows, on top of the forecast, which stays as it is." : "It changes none of these figures.";
  parent.querySelector("ul").replaceChildren(...own.map((each) => adjustmentInWords(each, figures.as_of)));
  parent.querySelector(".scroll").replaceChildren(rows.length ? table("Period", periodLabel, columns, rows, (row) => row.kind) : "");
}

function showVerdicts({ scope }) {
  const parent = section("#verdicts", scope.verdicts.length), amount = (value) => money(value, scope.currency);
  const label = (row) => [row.period, make("div", { className: "number" }, `${row.scenario}: ${row.reason}`)];
  const columns = [
    column("As of", (row) => row.forecast_on, fullDate, "wide"),
    column("Forecast", (row) => row.forecast, amount),
    column("Adjusted", (row) => row.adjusted, amount),
    column("Actual", (row) => row.actual, amount, "main"),
    column("Helped", (row) => row.helped, (helped) => make("span", { className: helped ? "good" : "bad" }, helped ? "Yes" : "No")),
  ];
  parent?.querySelector(".scroll").replaceChildren(table("Period", label, columns, scope.verdicts));
}
