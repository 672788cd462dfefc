// Bokeh draws each chart, and the page keeps it as an SVG picture, which scales to paper.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const model = (name, attributes) => new (Bokeh.Models.get(name))(attributes);
const MARGIN = { left: 58, right: 14, top: 10, bottom: 28 };

/** A glyph. An attribute that is an array has a value for each point. */
function mark(name, attributes) {
  const data = {}, own = { ...attributes };
  for (const [key, values] of Object.entries(attributes).filter(([, each]) => Array.isArray(each))) {
    data[key] = values.map((value) => value ?? NaN);
    own[key] = { field: key };
  }
  return model("GlyphRenderer", { data_source: model("ColumnDataSource", { data }), glyph: model(name, own) });
}

const bars = (x, bottom, top, width, name) =>
  mark("VBar", { x, bottom, top, width, fill_color: colour(name), line_color: null });
const stroke = (x, y, name, more) => mark("Line", { x, y, line_color: colour(name), line_width: 2, ...more });
const dots = (x, y, name, size = 6) => mark("Scatter", { x, y, size, fill_color: colour(name), line_color: "white" });

function axis(ticker, labels) {
  const formatter = model("BasicTickFormatter");
  formatter.doFormat = (ticks) => ticks.map(labels);
  const font = { major_label_text_font: "system-ui, sans-serif", major_label_text_font_size: "12px" };
  const lines = { axis_line_color: null, major_tick_line_color: null, minor_tick_line_color: null, major_tick_out: 2 };
  return model("LinearAxis", { ticker, formatter, major_label_text_color: colour("muted"), ...font, ...lines });
}

/** As many of the `ticks` as have room for their labels. */
function thinned(ticks, width) {
  const longest = Math.max(...[...ticks.values()].map((label) => label.length));
  const every = Math.ceil((ticks.size * (7 * longest + 12)) / width);
  return [...ticks.keys()].filter((_, index) => index % every === 0);
}

/**
 * `x` and `y` are [least, most]. `ticks` is a Map from x to its label, and `points` has the places that can be
 * pointed at, each with its `x`, `title` and `lines`.
 */
async function plot(parent, { label, height, x, y, marks, ticks, amount, points }) {
  const holder = parent.querySelector(".chart"), width = Math.max(holder.clientWidth, 280);
  const frame = { frame_width: width - MARGIN.left - MARGIN.right, frame_height: height - MARGIN.top - MARGIN.bottom };
  const borders = Object.fromEntries(Object.entries(MARGIN).map(([side, size]) => [`min_border_${side}`, size]));
  const [x_range, y_range] = [x, y].map(([start, end]) => model("Range1d", { start, end }));
  const levels = model("BasicTicker", { desired_num_ticks: 4, num_minor_ticks: 0 });
  const figure = model("Plot", {
    ...frame, ...borders, x_range, y_range, renderers: marks, output_backend: "svg", hidpi: false,
    toolbar_location: null, outline_line_color: null,
    left: [axis(levels, amount)],
    below: [axis(model("FixedTicker", { ticks: thinned(ticks, frame.frame_width) }), (at) => ticks.get(at))],
    center: [model("Grid", { dimension: 1, ticker: levels, grid_line_color: colour("rule") })],
  });
  const picture = await pictureOf(figure), whole = Number(picture.getAttribute("width"));
  picture.setAttribute("viewBox", `0 0 ${whole} ${picture.getAttribute("height")}`);
  picture.setAttribute("role", "img");
  picture.setAttribute("aria-label", label);
  holder.replaceChildren(picture);

  const place = (point) => (picture.frameLeft + ((point.x - x[0]) / (x[1] - x[0])) * frame.frame_width) / whole;
  holder.onpointermove = holder.onpointerdown = (event) => {
    const box = holder.getBoundingClientRect(), at = (event.clientX - box.left) / box.width;
    const nearest = points.reduce((best, each) => (Math.abs(place(each) - at) < Math.abs(place(best) - at) ? each : best));
    hideTip();
    holder.append(styled(make("div", { className: "cursor" }), { left: `${100 * place(nearest)}%` }));
    showTip(event, nearest.title, nearest.lines);
  };
  holder.onpointerleave = (event) => event.pointerType === "mouse" && hideTip();
}

async function pictureOf(figure) {
  const stage = styled(make("div"), { position: "fixed", top: 0, left: "-9999px" });
  const sheet = new (Bokeh.require("document").Document)({ roots: [figure] });
  document.body.append(stage);
  const views = await Bokeh.embed.add_document_standalone(sheet, stage), view = views.get_one(figure);
  await view.ready;
  const picture = Object.assign(view.export("svg").ctx.get_svg(), { frameLeft: view.frame.bbox.left });
  view.remove();
  sheet.clear();
  stage.remove();
  return picture;
}

/** From nothing, or from just under the least, to just over the most. */
function extent(values, fromZero = true) {
  const present = values.flat().filter(known), low = Math.min(...present), high = Math.max(...present);
  const room = 0.08 * (high - (fromZero ? 0 : low)) || 0.01 * Math.abs(high) || 1;
  return [fromZero ? Math.min(low, 0) : low - room, high + room];
}

/** Each row has `ahead`, the `count` of periods scored, the forecast's `error`, and perhaps the `rival_error`. */
function plotMisses(parent, rows, kind, rival) {
  const [x, ours, theirs] = ["ahead", "error", "rival_error"].map((name) => rows.map((row) => row[name])), aside = rival ? 0.17 : 0;
  showLegend(parent, [["booked", "This forecast"], rival && ["before", rival]]);
  return plot(parent, {
    label: `The average miss, by ${kind}s ahead`,
    height: 200,
    x: [x[0] - 0.6, x.at(-1) + 0.6],
    y: extent([ours, theirs]),
    ticks: new Map(x.map((ahead) => [ahead, String(ahead)])),
    amount: (part) => written(part, { style: "percent", maximumFractionDigits: 1 }),
    marks: [bars(x.map((at) => at - aside), 0, ours, 0.32, "booked"), bars(x.map((at) => at + aside), 0, theirs, 0.32, "before")],
    points: rows.map((row) => ({
      x: row.ahead,
      title: `${counted(row.ahead, kind)} ahead`,
      lines: [["This forecast", miss(row.error)], rival && [rival, miss(row.rival_error)], ["Rests on", counted(row.count, kind)]],
    })),
  });
}
