"use strict";
// A chart of time. It shows now, marks whatever it cuts off, and is read by pointer or by arrow keys.
//
// It is made of layers. A layer has a `kind` (line, points, bars or band), a `name`, a `colour`, `days` and `values`.
// A band's values are its upper edge, and it has a `lower` one too. A layer may also have:
//   label     its name for a reader, if that differs;
//   key       its entry in the legend, if that differs from its label, or null for none;
//   keyRank   where that entry stands, the lowest first;
//   textAt(i) a value in words, or null to leave it unsaid;
//   isLevel   it is one level, such as a limit, which its label gives;
//   period    if that differs from the chart's;
//   trueDays  the dates of its values, if they are drawn at others;
//   dash, width, symbol and size, as Plotly has them.

// In pixels: the room that a date's label needs, and that which the other axis takes.
const TICK_WIDTH = 72;
const AXIS_WIDTH = 65;
const MOST_TICKS = 12;
const DAYS_BETWEEN_TICKS = { day: [1, 2, 7, 14], week: [7, 14], month: [] };
const MONTHS_BETWEEN_TICKS = [1, 2, 3, 4, 6, 12, 24, 60, 120, 600];
const DAYS_IN_MONTH = 30.44;
// As a share of its period.
const BAR_WIDTH = 0.85;

const labelOf = (layer) => layer.label ?? layer.name;
const keyOf = (layer) => (layer.key === undefined ? labelOf(layer) : layer.key);
const highestOf = (layers) =>
  layers
    .flatMap((layer) => layer.values)
    .reduce((highest, value) => Math.max(highest, value ?? 0), 0);
const placesWithValues = (layer) => layer.values.flatMap((value, i) => (value == null ? [] : [i]));
const highestPlace = (layer, places) =>
  places.reduce((best, i) => (layer.values[i] > layer.values[best] ? i : best));

// `chart` has its `subject`, `period` and `layers`, and may have:
//   now       the origin;
//   show      a function that puts a value in words;
//   top       the height at which the axis ends;
//   isHidden  a function that tells whether a key's layers are left out, with `onToggle` to change that;
//   marks     a function of the width, which gives a list of { shapes, annotations } for Plotly;
//   y and notes, as `drawChart` takes them.
function drawTimeline(target, chart) {
  const { period, isHidden = () => false, show = number } = chart;
  const offered = chart.layers
    .filter((layer) => layer.values.some((value) => value != null))
    .map((layer) => ({ period, show, ...layer }));
  const layers = offered.filter((layer) => !keyOf(layer) || !isHidden(keyOf(layer)));
  const span = spanOf(offered, chart);
  const cuts = layers.flatMap((layer) => cutOf(layer, chart.top) ?? []);
  const readings = readingsOf(layers, chart.top);
  drawChart(target, (width) => {
    const marks = [nowMarks(chart, span), ...(chart.marks?.(width) ?? [])];
    // A narrow chart has no room for a title beside its axis, so that leads the legend.
    const unitKey =
      width < NARROW && chart.y?.title ? [{ kind: "unit", label: `${chart.y.title}:` }] : [];
    return {
      traces: [
        ...layers.flatMap(tracesOf),
        ...cuts.map((cut) => cut.trace),
        hoverTrace(readings, width),
      ],
      x: dateAxis(chart, span, width),
      y: {
        ...chart.y,
        ...(unitKey.length && { title: "" }),
        ...(chart.top && { range: [0, chart.top] }),
      },
      layout: {
        hovermode: "x",
        hoverdistance: -1,
        barmode: "overlay",
        shapes: marks.flatMap((mark) => mark.shapes ?? []),
        annotations: marks.flatMap((mark) => mark.annotations ?? []),
      },
      keys: [...unitKey, ...keysOf(offered, isHidden)],
      onToggle: chart.onToggle,
      notes: [
        ...(cuts.length
          ? [`▲ Cut off at the top. ${cuts.map((cut) => cut.sentence).join(" ")}`]
          : []),
        ...(chart.notes ?? []),
      ],
      description: describeTimeline(chart, layers),
    };
  });
  readByKeyboard(target, readings);
}

// The first and last times on the axis, in milliseconds. It reaches to now, unless that would more than double it.
function spanOf(layers, { now, period }) {
  const edges = layers.flatMap((layer) => {
    const places = placesWithValues(layer);
    return [places[0], places.at(-1)].flatMap((i) => edgesOf(layer.days[i], layer.period));
  });
  const nowEdges = now ? edgesOf(now, period) : [];
  const length = (times) => Math.max(...times) - Math.min(...times);
  const withNow = [...edges, ...nowEdges];
  const isNear = !edges.length || length(withNow) <= 2 * length(edges) + length(nowEdges);
  const times = isNear ? withNow : edges;
  return [Math.min(...times), Math.max(...times)];
}

function dateAxis({ period, now }, [start, end], width) {
  const hoverformat = { day: "%-d %b %Y", week: "Week to %-d %b %Y", month: "%B %Y" }[period];
  const spike = {
    showspikes: true,
    spikemode: "across",
    spikethickness: 1,
    spikedash: "dot",
    spikecolor: GREY,
  };
  const settings = {
    type: "date",
    range: [timestamp(start), timestamp(end)],
    tickangle: 0,
    hoverformat,
    ...spike,
  };
  const ticks = Math.min((width - AXIS_WIDTH) / TICK_WIDTH, MOST_TICKS);
  const leastDays = (end - start) / DAY_MS / ticks;
  const days = DAYS_BETWEEN_TICKS[period].find((between) => between >= leastDays);
  // Counted from now, a weekly chart's ticks fall on its weeks. Without a now, they must give the year.
  if (days)
    return {
      ...settings,
      dtick: days * DAY_MS,
      tick0: now ?? undefined,
      tickformat: now ? "%-d %b" : "%-d %b<br>%Y",
    };
  const months = MONTHS_BETWEEN_TICKS.find((between) => between * DAYS_IN_MONTH >= leastDays);
  // On a monthly chart, each label stands in the middle of its month or year, as the values do.
  const ticklabelmode = period === "month" ? "period" : "instant";
  return {
    ...settings,
    dtick: `M${months}`,
    tickformat: months < 12 ? "%b %Y" : "%Y",
    ticklabelmode,
  };
}

function nowMarks({ now, period }, [start, end]) {
  if (!now) return {};
  const x = positionOf(now, period);
  const text = `Now, ${showDate(now, period)}`;
  const above = { name: "now", yref: "paper", y: 1, yanchor: "bottom", yshift: 5 };
  const share = (Date.parse(x) - start) / (end - start);
  if (share > 1)
    return {
      annotations: [label(`${text} →`, INK, { ...above, xref: "paper", x: 1, xanchor: "right" })],
    };
  if (share < 0)
    return {
      annotations: [label(`← ${text}`, INK, { ...above, xref: "paper", x: 0, xanchor: "left" })],
    };
  const xanchor = share > 0.7 ? "right" : share < 0.3 ? "left" : "center";
  return {
    shapes: [upright(x, INK, "solid", "now")],
    annotations: [label(text, INK, { ...above, x, xanchor })],
  };
}

const upright = (x, color, dash, name) => ({
  type: "line",
  name,
  x0: x,
  x1: x,
  yref: "paper",
  y0: 0,
  y1: 1,
  line: { color, width: 1, dash },
});

function tracesOf(layer) {
  const { kind, colour: color, values } = layer;
  const trace = {
    name: plain(layer.name),
    meta: layer.meta,
    x: layer.days.map((day) => positionOf(day, layer.period)),
    y: values,
    hoverinfo: "skip",
  };
  const marker = { color, size: layer.size ?? 6, symbol: layer.symbol ?? "circle" };
  const line = { color, width: layer.width ?? 2, dash: layer.dash ?? "solid" };
  if (kind === "bars") {
    const [start, end] = edgesOf(layer.days[0], layer.period);
    return [{ ...trace, type: "bar", width: BAR_WIDTH * (end - start), marker: { color } }];
  }
  if (kind === "points") return [{ ...trace, mode: "markers", marker }];
  if (kind === "band" && values.length === 1) {
    const error_y = {
      array: [0],
      arrayminus: [values[0] - layer.lower[0]],
      color,
      thickness: 14,
      width: 0,
    };
    return [{ ...trace, mode: "lines", error_y }];
  }
  if (kind === "band") {
    const edge = { ...trace, mode: "lines", line: { width: 0 } };
    return [
      { ...edge, name: "", y: layer.lower },
      { ...edge, fill: "tonexty", fillcolor: color },
    ];
  }
  // A value between two gaps makes no line, so it gets a dot.
  const isAlone = values.map(
    (value, i) => value != null && values[i - 1] == null && values[i + 1] == null,
  );
  if (!isAlone.includes(true)) return [{ ...trace, mode: "lines", line }];
  return [
    {
      ...trace,
      mode: "lines+markers",
      line,
      marker: { ...marker, opacity: isAlone.map(Number), size: 5 },
    },
  ];
}

// A band's colour is see-through, and a mark in it would be too faint.
const solid = (colour) => colour.slice(0, 7);

// A triangle on each stretch of the layer that is above the top, and a sentence on how high it goes.
function cutOf(layer, top) {
  const above = placesWithValues(layer).filter((i) => layer.values[i] > top);
  if (!above.length) return null;
  const stretches = [];
  for (const i of above) {
    if (stretches.at(-1)?.at(-1) === i - 1) stretches.at(-1).push(i);
    else stretches.push([i]);
  }
  const x = stretches.map((places) =>
    positionOf(layer.days[highestPlace(layer, places)], layer.period),
  );
  const marker = { symbol: "triangle-up", size: 11, color: solid(layer.colour) };
  const trace = {
    name: "Cut off",
    x,
    y: x.map(() => top),
    mode: "markers",
    marker,
    cliponaxis: false,
    hoverinfo: "skip",
  };
  if (layer.isLevel) return { trace, sentence: `${labelOf(layer)}.` };
  const highest = highestPlace(layer, above);
  const day = (layer.trueDays ?? layer.days)[highest];
  return {
    trace,
    sentence: `${labelOf(layer)}: up to ${layer.show(layer.values[highest])} ${during(day, layer.period)}.`,
  };
}

function keysOf(layers, isHidden) {
  const keys = new Map();
  for (const layer of layers.toSorted((a, b) => (a.keyRank ?? 0) - (b.keyRank ?? 0))) {
    const key = keyOf(layer);
    // A line stands for the band that shares its key.
    const isTaken = keys.has(key) && keys.get(key).kind !== "band";
    if (key && !isTaken) keys.set(key, { ...layer, label: key, isHidden: isHidden(key) });
  }
  return [...keys.values()];
}

function textOf(layer, i) {
  if (layer.textAt) return layer.textAt(i);
  const value = layer.show(layer.values[i]);
  return layer.kind === "band" ? `${layer.show(layer.lower[i])} to ${value}` : value;
}

// All that is drawn at each date, in order. Plotly's own hover would mix in the values of nearby dates.
function readingsOf(layers, top = Infinity) {
  const readings = new Map();
  for (const layer of layers.toReversed().toSorted((a, b) => (a.keyRank ?? 0) - (b.keyRank ?? 0))) {
    if (layer.isLevel) continue;
    for (const i of placesWithValues(layer)) {
      const text = textOf(layer, i);
      if (text == null) continue;
      const x = positionOf(layer.days[i], layer.period);
      if (!readings.has(x))
        readings.set(x, {
          x,
          y: Math.min(layer.values[i], top),
          heading: periodName(layer.days[i], layer.period),
          lines: [],
        });
      readings.get(x).lines.push({ label: labelOf(layer), colour: solid(layer.colour), text });
    }
  }
  return [...readings.values()].sort((a, b) => a.x.localeCompare(b.x));
}

function hoverTrace(readings, width) {
  const lineOf = ({ label, colour, text }) => {
    const fits = width >= NARROW || label.length + text.length < 36;
    return `<span style="color:${colour}">■</span> ${plain(label)}:${fits ? " " : "<br>    "}<b>${plain(text)}</b>`;
  };
  return {
    name: "Readings",
    x: readings.map((reading) => reading.x),
    y: readings.map((reading) => reading.y),
    text: readings.map((reading) => reading.lines.map(lineOf).join("<br>")),
    hoverinfo: "x+text",
    mode: "lines",
    line: { width: 0 },
  };
}

// The arrow keys step through the dates. Each is shown as a pointer would show it, and is read aloud.
function readByKeyboard(target, readings) {
  const spoken =
    $("#spoken") ?? $("main").appendChild(element("p", { id: "spoken", ariaLive: "polite" }));
  let place = readings.length;
  target.tabIndex = 0;
  target.onblur = () => Plotly.Fx.unhover(target);
  target.onkeydown = (event) => {
    if (event.key === "Escape") Plotly.Fx.unhover(target);
    const wanted = { ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: readings.length }[
      event.key
    ];
    if (wanted === undefined || event.altKey || event.metaKey || !readings.length) return;
    event.preventDefault();
    place = Math.min(Math.max(wanted, 0), readings.length - 1);
    Plotly.Fx.hover(target, [{ curveNumber: target.data.length - 1, pointNumber: place }]);
    const { heading, lines } = readings[place];
    spoken.textContent = `${heading}. ${lines.map((line) => `${line.label}: ${line.text}.`).join(" ")}`;
  };
}

function describeTimeline({ subject, now, period }, layers) {
  const sentences = layers
    .toReversed()
    .flatMap((layer) => (layer.isLevel ? `${labelOf(layer)}.` : describeLayer(layer)));
  return [
    `Chart of ${subject}.`,
    now ? `Now is ${showDate(now, period)}.` : [],
    sentences,
    "The arrow keys read each date.",
  ]
    .flat()
    .join(" ");
}

// Its first, highest and last values.
function describeLayer(layer) {
  const places = placesWithValues(layer).filter((i) => textOf(layer, i) != null);
  if (!places.length) return [];
  const told =
    layer.kind === "band"
      ? [places.at(-1)]
      : new Set([places[0], highestPlace(layer, places), places.at(-1)]);
  const values = [...told].map((i) =>
    layer.trueDays
      ? textOf(layer, i)
      : `${textOf(layer, i)} ${during(layer.days[i], layer.period)}`,
  );
  return `${labelOf(layer)}: ${values.join(", then ")}.`;
}
