// The figures that a page holds, and the reader's choices, which live in its address so that Back and reload keep them.

function unpack(number) {
  const text = atob(find(`#figures-${number}`).textContent), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Tables are packed by column. */
function rowsOf(columns) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, at) => Object.fromEntries(names.map((name) => [name, columns[name][at] ?? undefined])));
}

const choicesInAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
/** A market and a group may have the same name. */
const scopeChoice = ({ name, is_group }) => ({ market: is_group ? undefined : name, group: is_group ? name : undefined });
const placeOf = (scopes, { market, group }) => scopes.findIndex((each) => each.name === (each.is_group ? group : market));

/** Fills the list of groups and markets. */
function offerScopes(scopes, place, choose) {
  const options = (isGroup) => scopes.flatMap((each, index) => (each.is_group === isGroup ? [[index, each.title]] : []));
  fillSelect("#scope", { Groups: options(true), Markets: options(false) }, place);
  find("#scope").onchange = (event) => choose(scopeChoice(scopes[event.target.value]));
}

/** For a choice that is made far down the page. */
function goToTop() {
  find("h1").focus();
  scrollTo(0, 0);
}

/**
 * Draws the page, and again whenever the choices or the width change. `resolve` turns the choices, which may be
 * stale or mistyped, into a view. `tables` and `charts` list [show, the keys of the view that it follows].
 */
function follow(resolve, tables, charts) {
  // Bokeh comes last in the page, so that the figures do not wait for it.
  const hasBokeh = new Promise((done) => (document.readyState === "loading" ? addEventListener("DOMContentLoaded", done) : done()));
  let shown = {}, drawing = Promise.resolve(), waiting = 0;

  async function draw() {
    const view = { ...(await resolve(choicesInAddress())), width: innerWidth, choose }, focused = document.activeElement.name;
    const due = (parts) => parts.filter(([, keys]) => `${keys} width`.split(" ").some((key) => view[key] !== shown[key]));
    document.body.dataset.ready = "drawing";
    for (const [show] of due(tables)) show(view);
    await hasBokeh;
    for (const [show] of due(charts)) await show(view);
    fitTables();
    if (focused && document.activeElement === document.body) document.getElementsByName(focused)[0]?.focus({ preventScroll: true });
    shown = view;
  }

  // One choice is drawn at a time, so that a slow chart cannot land on top of a later one.
  function redraw() {
    hideTip();
    waiting++;
    document.body.dataset.ready &&= "drawing";
    drawing = drawing.then(draw).catch(reportError);
    return drawing.then(() => --waiting || (document.body.dataset.ready = "drawn"));
  }

  /** Back undoes a choice, unless it is `slight`, as a sort is. */
  function choose(changes, slight = false) {
    const address = new URL(location.href);
    address.hash = new URLSearchParams(Object.entries({ ...choicesInAddress(), ...changes }).filter(([, value]) => known(value)));
    history[slight || address.href === location.href ? "replaceState" : "pushState"](null, "", address);
    return redraw();
  }

  addEventListener("popstate", redraw);
  addEventListener("resize", () => shown.width !== innerWidth && redraw());
  // A finger leaves its tip behind, until the next touch or the start of a scroll.
  for (const name of ["pointerdown", "pointercancel"]) addEventListener(name, hideTip, true);
  redraw();
  return () => shown;
}
