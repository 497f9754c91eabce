"use strict";
// What the models estimated along the way: R(t), fatality, compartments, and parameters across runs.

// The axis of R(t) reaches at least the first. It passes the second only to show the newest value.
const LOWEST_RT_TOP = 1.5;
const HIGHEST_RT_TOP = 5;

function curveLayers(curves, show) {
  return curves.flatMap(([title, first, values, lower, upper], place) => {
    const days = dates(first, values.length, data.period);
    const line = { kind: "line", name: title, ...styleOf(place), days, values };
    if (!lower) return [line];
    const band = {
      kind: "band",
      name: `${title}, 95% interval`,
      key: title,
      colour: `${line.colour}26`,
      days,
      lower,
      values: upper,
      textAt: () => null,
    };
    const textAt = (i) =>
      show(values[i]) + (lower[i] == null ? "" : ` (${show(lower[i])} to ${show(upper[i])})`);
    return [band, { ...line, textAt }];
  });
}

function showCurves(section, curves, { show = number, ...chart }) {
  section.hidden = !curves.length;
  if (section.hidden) return;
  const layers = curveLayers(curves, show);
  drawTimeline(chartOf(section), { period: data.period, now: data.origin, layers, show, ...chart });
}

// `newestRt` is the figure at the top of the page, if that has one.
function showReproduction({ rt: curves, newestRt }, legend) {
  $("#rt").hidden = !curves.length;
  if (!curves.length) return;
  const show = (value) => value.toFixed(2);
  const layers = curveLayers(curves, show);
  const headline = layers.find((layer) => layer.kind === "line");
  const last = placesWithValues(headline).at(-1);
  const endsElsewhere =
    newestRt && (last === undefined || textOf({ show, ...headline }, last) !== newestRt.text);
  const newest = {
    kind: "points",
    name: "The last seven days",
    colour: INK,
    symbol: "square",
    size: 8,
    days: [data.origin],
    values: [newestRt?.value],
    textAt: () => newestRt.text,
  };
  const notes = [];
  if (endsElsewhere)
    notes.push(
      `The lines have a point for each ${data.period}. The square is the mean of the last seven days, ${newestRt.text}, which the top of the page gives.`,
    );
  if (!newestRt) notes.push("The newest values are too unsure to go by.");

  const usualTop = Math.min(MARGIN * Math.max(LOWEST_RT_TOP, highestOf(layers)), HIGHEST_RT_TOP);
  const top = Math.max(
    usualTop,
    MARGIN * (headline.values[last] ?? 0),
    MARGIN * (newestRt?.value ?? 0),
  );
  const atOne = {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: 1,
    y1: 1,
    line: { color: GREY, width: 1, dash: "dot" },
  };
  drawTimeline(chartOf($("#rt")), {
    subject: "the reproduction number",
    period: data.period,
    now: data.origin,
    layers: endsElsewhere ? [...layers, newest] : layers,
    show,
    top,
    marks: () => [{ shapes: [atOne] }],
    notes,
    ...legend,
  });
}

function showFatality(legend) {
  const y = { tickformat: ".1%", rangemode: "tozero" };
  showCurves($("#fatality"), data.fatality, {
    subject: "fatality ratios",
    show: (share) => `${number(100 * share)}%`,
    y,
    ...legend,
  });
}

// `group` has curves that share a model and a unit.
function showInside(group, legend) {
  const y = {
    title: group?.axis,
    rangemode: "tozero",
    ...(group?.isRate && { exponentformat: "power" }),
  };
  showCurves($("#hidden"), group?.curves ?? [], { subject: group?.title, y, ...legend });
}

function showHistory(parameter) {
  const section = $("#history");
  section.hidden = !parameter;
  if (!parameter) return;
  const [days, values, lower, upper, flags] = parameter.points[0].map((_, column) =>
    parameter.points.map((point) => point[column]),
  );
  const replayed = days.filter((origin) => data.caveats[origin]).length;
  const howMany = replayed === days.length ? "All" : number(replayed);
  $(".note", section).textContent = replayed
    ? `${howMany} of these came from backtests or experiments, or had hindsight.`
    : "";
  const textAt = (i) => `${number(values[i])} (${number(lower[i])} to ${number(upper[i])})`;
  const estimates = { colour: COLOURS[0], days, size: 8 };
  const layers = [
    {
      kind: "band",
      name: "95% interval",
      colour: `${COLOURS[0]}26`,
      days,
      lower,
      values: upper,
      keyRank: 1,
      textAt: () => null,
    },
    { ...estimates, kind: "line", name: "Estimate", key: null, values, textAt: () => null },
    {
      ...estimates,
      kind: "points",
      name: "Estimate",
      values: values.map((value, i) => (flags[i] ? null : value)),
      textAt,
    },
    {
      ...estimates,
      kind: "points",
      name: "Doubtful",
      symbol: "circle-open",
      values: values.map((value, i) => (flags[i] ? value : null)),
      textAt: (i) => `${textAt(i)}, ${flags[i]}`,
    },
  ];
  drawTimeline(chartOf(section), {
    subject: `${parameter.title}, across runs`,
    period: data.period,
    now: data.origin,
    layers,
  });
}
