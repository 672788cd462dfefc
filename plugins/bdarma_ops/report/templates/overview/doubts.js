// Reasons to read the figures with care, and how well such forecasts have done.

const OPEN_DOUBTS = 3;

/** The gravest are in plain sight. The others, and the messages behind them all, are folded away. */
function showDoubts({ scope }) {
  const items = (texts) => texts.length > 0 && make("ul", {}, texts.map((text) => make("li", {}, text)));
  const open = scope.doubts.slice(0, OPEN_DOUBTS), others = [...scope.doubts.slice(OPEN_DOUBTS), ...scope.minor_doubts];
  const summary = others.length ? `${counted(others.length, open.length ? "more warning" : "small warning")}` : "The details";
  const folded = others.length + scope.details.length > 0 && make("details", {}, make("summary", {}, summary), items(others), items(scope.details));
  const parent = section("#doubts", open.length + others.length > 0);
  parent?.replaceChildren(...[open.length > 0 && make("strong", {}, "Read with care"), items(open), folded].filter(Boolean));
  parent?.classList.toggle("warning", open.length > 0);
  section("#remarks", scope.remarks.length)?.replaceChildren(scope.remarks.join(" "));
}

async function showRecord({ scope: { record } }) {
  const parent = find("#record"), rows = rowsOf(record.by_ahead);
  find("#trust").textContent = record.brief;
  parent.querySelector(".lead").textContent = record.verdict;
  parent.querySelector(".note").textContent = record.method;
  if (!section("#misses", rows.length > 0)) return;
  const hasPickup = rows.some((row) => known(row.rival_error));
  await plotMisses(parent, rows, "month", hasPickup && "Pickup");
}
