// The week's movement of the books, and the corrections that were posted after a close.

function showBooks({ scope, figures }) {
  const total = scope.balances.at(-1), moved = total && total.new - total.cancelled + Math.abs(total.changed) + Math.abs(total.recognised);
  const parent = section("#books", moved > 0);
  if (!parent) return;
  const unit = unitFor(Math.max(moved / 3, total.closing / 100), scope.currency);
  const amount = (value) => unit.amount(value), signed = (value) => unit.signed(value);
  const columns = [
    column(`Booked on ${dayName(figures.books_since)}`, (row) => row.opening, amount),
    column("New", (row) => row.new, signed),
    column("Cancelled", (row) => row.cancelled, signed),
    column("Changed", (row) => row.changed, signed),
    column("Recognised", (row) => -row.recognised, signed),
    column(`Booked on ${dayName(figures.as_of)}`, (row) => row.closing, amount, "main"),
  ];
  const rows = scope.balances.filter((row) => filled(columns, [row]).length), left = scope.markets - total.compared;
  const notes = [
    `${unit.caption} Fees that are booked and not yet recognised, by the month that they are for.${windowNote(scope)}`,
    rows.some((row) => row.has_ended) && "A change to a month that has ended, and is not closed, restates it.",
    total.corrections && `What was recognised includes ${difference(total.corrections, scope.currency)} that corrects closed periods.`,
    left > 0 && `This leaves out ${counted(left, "market")} without a run at each end of the week.`,
  ];
  const label = (row) => [row.name, row.has_ended && " ", row.has_ended && tag("restated")];
  parent.querySelector("h2").textContent = `The books since ${dayName(figures.books_since)}`;
  parent.querySelector(".note").textContent = notes.filter(Boolean).join(" ");
  parent.querySelector(".scroll").replaceChildren(table("Month", label, columns, rows, (row) => (row === total ? "sum" : "")));
}

function showCorrections({ scope }) {
  const columns = [
    column("For", (row) => row.month, monthName),
    column("Amount", (row) => row.amount, (value) => toned(difference(value, scope.currency), value)),
  ];
  const parent = section("#corrections", scope.corrections.length);
  parent?.querySelector(".scroll").replaceChildren(table("Posted in", (row) => monthName(row.posted_in), columns, scope.corrections));
}
