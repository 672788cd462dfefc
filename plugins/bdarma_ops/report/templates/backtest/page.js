// Turn the reader's choices into a view, and list every market and group.

async function viewOf(figures, choices) {
  const place = Math.max(placeOf(figures.scopes, choices), 0), scope = figures.scopes[place];
  const kinds = (scope.kinds ??= await unpack(place + 1)), kind = Object.hasOwn(kinds, choices.kind) ? choices.kind : Object.keys(kinds)[0];
  const distances = kinds[kind].by_ahead.ahead, ahead = distances.find((each) => String(each) === choices.ahead) ?? distances[0];
  return { figures, place, scope, kind, own: kinds[kind], ahead };
}

function showHeading({ figures, place, scope, kind, choose }) {
  offerScopes(figures.scopes, place, choose);
  fillSelect("#kind", { Kinds: Object.keys(scope.kinds).map((each) => [each, `${capital(each)}s`]) }, kind);
  find("#kind").onchange = (event) => choose({ kind: event.target.value });
  find("h1").textContent = scope.title;
}

function showMarkets({ figures, scope: chosen, kind, choose }) {
  const rows = figures.scopes.filter((scope) => scope.listed[kind]).map((scope) => ({ ...scope.listed[kind], ...scope.listed[kind].forecast, scope }));
  const beside = (rival) =>
    column(`Against ${RIVALS[rival].toLowerCase()}`, (row) => row[rival].error, (error, row) => `${miss(error)} vs ${miss(row[rival].rival_error)} (${row[rival].count})`);
  const columns = [countColumn(kind), missColumn("Average miss"), biasColumn, heldColumn(90), ...Object.keys(RIVALS).map(beside)];
  const label = ({ scope }) => button(`scope ${figures.scopes.indexOf(scope)}`, () => choose(scopeChoice(scope)).then(goToTop), scope.title);
  const classOf = ({ scope }) => (scope === chosen ? "chosen" : scope.is_group ? "sum" : "");
  section("#markets", figures.scopes.length > 1)?.querySelector(".scroll").replaceChildren(table("Market", label, columns, rows, classOf));
}

unpack(0).then((figures) => {
  const tables = [[showHeading, "place kind"], [showScores, "place kind"], [showMarkets, "place kind"]];
  if (figures.scopes.length) follow((choices) => viewOf(figures, choices), tables, [[showRivals, "place kind"], [showHistory, "place kind ahead"]]);
});
