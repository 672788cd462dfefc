// What the reader has chosen, and which parts of the page follow each choice.

function unpack(number) {
  const text = atob(find(`#figures-${number}`).textContent), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** A scope has only what the table of markets shows until it is first chosen. */
async function wholeScope(figures, place) {
  const scope = figures.scopes[place];
  if (scope.choices) return scope;
  const { details, past, ...rest } = await unpack(place + 1);
  const ended = past.map((row) => ({ ...row, ...figures.periods[row.id], recognised: row.mean, booked: 0, to_book: 0 }));
  const open = scope.rows.map((row, index) => ({ ...row, ...details[index] }));
  const choices = open.filter((row) => row.horizon_covers || row.is_current);
  return Object.assign(scope, rest, { rows: [...ended, ...open], choices });
}

async function readFigures() {
  const figures = await unpack(0);
  for (const period of figures.periods) {
    period.is_open = period.ends_on > figures.as_of;
    period.is_current = period.is_open && dayNumber(period.starts_on) <= dayNumber(figures.as_of) + 1;
  }
  for (const scope of figures.scopes) {
    scope.rateOf = new Map(scope.rates);
    scope.title = scope.is_group && scope.name === "all" ? "All markets" : scope.name;
    for (const row of scope.rows) Object.assign(row, figures.periods[row.id]);
  }
  return figures;
}

function fillSelect(selector, groups, value) {
  const options = (items) => items.map(([value, text]) => make("option", { value }, text));
  const present = Object.entries(groups).filter(([, items]) => items.length);
  find(selector).replaceChildren(...present.map(([label, items]) => make("optgroup", { label }, options(items))));
  find(selector).value = value;
}

function showHeading({ figures, scope, place, period }) {
  const scopes = (isGroup) => figures.scopes.flatMap((each, index) => (each.is_group === isGroup ? [[index, each.title]] : []));
  const periods = (kind) => scope.choices.filter((row) => row.kind === kind).map((row) => [row.id, row.period]);
  fillSelect("#scope", { Groups: scopes(true), Markets: scopes(false) }, place);
  fillSelect("#period", { Months: periods("month"), Quarters: periods("quarter"), Years: periods("year") }, period);

  const own = (name) => figures.scopes.find((each) => !each.is_group && each.name === name).currency;
  const rates = scope.rates.filter(([, rate]) => rate !== 1).map(([name, rate]) => `1 ${own(name)} = ${rate} ${scope.currency}`);
  const about = [scope.rates.length > 1 && counted(scope.rates.length, "market"), scope.currency && `in ${scope.currency}`, ...new Set(rates)];
  find("#title").textContent = scope.title === "default" && figures.members.length === 1 ? "All fees" : scope.title;
  find("#about").textContent = about.filter(Boolean).map((words) => ` · ${words}`).join("");
  const note = scope.note.length > 400 ? `${scope.note.slice(0, 400)}… The table of markets names them all.` : scope.note;
  section("#caution", note)?.replaceChildren(make("strong", {}, "Read with care. "), note);
  const link = scope.rates.length === 1 && figures.members.find((member) => member.name === scope.rates[0][0]).link;
  section("#report", link)?.setAttribute("href", link.split("/").map(encodeURIComponent).join("/"));
}

const TABLES = [
  [showHeading, "place period"],
  [showLandings, "place period"],
  [showMarkets, "place period sort showsAll"],
  [showPeriods, "place"],
  [showBooks, "place"],
];
const CHARTS = [
  [showMonths, "place width"],
  [showMoves, "place period width"],
  [showCurves, "place curve width"],
  [showRecord, "place width"],
];
// Bokeh comes last in the page, so that the figures do not wait for it.
const hasBokeh = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));

async function start() {
  const figures = await readFigures(), view = { figures, descending: true };
  let drawing = Promise.resolve();

  async function draw(changes) {
    document.body.dataset.ready &&= "drawing";
    Object.assign(view, changes);
    const scope = (view.scope = await wholeScope(figures, view.place));
    if (!scope.choices.some((row) => row.id === view.period)) {
      view.period = (scope.choices.find((row) => row.kind === "quarter" && row.is_current && isWhole(row)) ?? scope.choices[0]).id;
    }
    hideTip();
    document.body.dataset.ready = "drawing";
    const due = (parts) => parts.filter(([, follows]) => follows.split(" ").some((key) => key in changes));
    for (const [show] of due(TABLES)) show(view);
    await hasBokeh;
    for (const [show] of due(CHARTS)) await show(view);
    document.body.dataset.ready = "drawn";
  }

  // One choice is drawn at a time, so that a slow chart cannot land on top of a later one.
  view.choose = (changes) => (drawing = drawing.then(() => draw(changes)).catch(reportError));
  find("#scope").onchange = (event) => view.choose({ place: Number(event.target.value) });
  find("#period").onchange = (event) => view.choose({ period: Number(event.target.value) });
  addEventListener("beforeprint", () => showMarkets({ ...view, showsAll: true }));
  addEventListener("afterprint", () => showMarkets(view));
  // A finger leaves its tip behind, until the next touch or the start of a scroll.
  for (const name of ["pointerdown", "pointercancel"]) addEventListener(name, hideTip, true);
  addEventListener("resize", () => view.width !== innerWidth && view.choose({ width: (view.width = innerWidth) }));
  const isLone = figures.members.length === 1 && !figures.scopes[0].rates.some(([, rate]) => rate !== 1);
  await view.choose({ place: isLone ? figures.members[0].scope : 0, width: innerWidth });
}

start();
