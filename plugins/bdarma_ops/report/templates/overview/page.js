// Turn the reader's choices into a view, and say which parts of the page follow each.

const withPeriods = (columns, figures) => rowsOf(columns).map((row) => ({ ...row, ...figures.periods[row.id] }));
const byId = (columns) => new Map(rowsOf(columns).map((row) => [row.id, row]));

/** A scope's own figures are unpacked when it is first chosen. */
async function wholeScope(figures, place) {
  const scope = figures.scopes[place];
  if (scope.rows) return scope;
  const own = await unpack(place + 1);
  const tables = Object.fromEntries(["balances", "verdicts", "corrections"].map((name) => [name, rowsOf(own[name])]));
  return Object.assign(scope, own, tables, { rows: withPeriods(own.rows, figures), scenarios: own.scenarios.map(byId) });
}

/** `adjusted` has the chosen scenario's rows, for the periods that it touches. */
async function viewOf(figures, choices) {
  const found = placeOf(figures.scopes, choices), place = found < 0 ? figures.first : found;
  const scope = await wholeScope(figures, place);
  const period = (scope.rows.find((row) => row.period === choices.period) ?? scope.rows.find((row) => row.id === scope.period)).id;
  const scenario = choices.scenario === "" || !figures.scenarios.length ? -1 : Math.max(figures.scenarios.indexOf(choices.scenario), 0);
  const { curve, sort, order, all } = choices;
  return { figures, place, scope, period, scenario, adjusted: scope.scenarios[scenario] ?? new Map(), curve, sort, order, all };
}

function showHeading({ figures, scope, place, period, scenario, choose }) {
  const label = (row) => `${row.period}${row.complete || scope.missing.length ? "" : " (in part)"}`;
  const periods = (kind) => scope.rows.filter((row) => row.kind === kind).map((row) => [row.id, label(row)]);
  offerScopes(figures.scopes, place, choose);
  fillSelect("#period", { Years: periods("year"), Quarters: periods("quarter"), Months: periods("month"), Weeks: periods("week") }, period);
  fillSelect("#scenario", { Scenarios: [[-1, "None"], ...figures.scenarios.entries()] }, scenario);
  find("#period").onchange = (event) => choose({ period: figures.periods[event.target.value].period });
  find("#scenario").onchange = (event) => choose({ scenario: figures.scenarios[event.target.value] ?? "" });
  find("h1").textContent = scope.title;
  find("#about").textContent = scope.about.map((words) => ` · ${words}`).join("");
  section("#report", scope.link)?.setAttribute("href", scope.link);
}

const TABLES = [
  [showHeading, "place period scenario"],
  [showDoubts, "place"],
  [showLandings, "place period scenario"],
  [showScenario, "place scenario"],
  [showVerdicts, "place"],
  [showMarkets, "place period scenario sort order all"],
  [showPeriods, "place scenario"],
  [showBooks, "place"],
  [showCorrections, "place"],
];
const CHARTS = [
  [showMonths, "place scenario"],
  [showMoves, "place period"],
  [showCurves, "place curve"],
  [showRecord, "place"],
];

unpack(0).then((figures) => {
  const shown = follow((choices) => viewOf(figures, choices), TABLES, CHARTS);
  addEventListener("beforeprint", () => showMarkets({ ...shown(), all: "yes" }));
  addEventListener("afterprint", () => showMarkets(shown()));
});
