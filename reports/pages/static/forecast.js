"use strict";
// The main chart, with the sentences above it and the tables under it.
// A `choice` has the `signal`, `model` and `origin` that are shown, their `fan`, and the reader's switches.

// Neither a wide interval nor an exceptional season may flatten the reports by more than this.
const HEADROOM = 1.6;
// What passes that by less than this factor is shown whole, since cutting it would gain little.
const WORTH_CUTTING = 1.3;
// The limit of a user's own rule is worth more room.
const HEADROOM_FOR_RULES = 4;
// The axis ends this far above the highest value, so that no line runs along its edge.
const MARGIN = 1.08;
// Two limits' labels would overlap if they were nearer than this share of the axis.
const LABEL_ROOM = 0.06;

function showForecast(choice) {
  drawForecast(choice);
  const departures = departuresFromHeadline(choice);
  $("#departure").hidden = !departures.length;
  $("#departure span").textContent = departures.join(" ");
  $("#departure button").hidden = !choice.signal.headline;
  $("#summary").textContent = describeForecast(choice);
  fillTables(choice);
}

const isHeadline = ({ signal, model, origin }) =>
  model === signal.headline && origin === data.origin;

function dateRangeOf({ signal, origin, fan, showsAll }) {
  const lastReported = signal.days.findLast((_, i) => signal.values[i] != null) ?? origin;
  const last = fan ? origin : earliest(lastReported, origin);
  const from = showsAll ? signal.first : latest(periodsAfter(last, -RECENT_PERIODS), signal.first);
  const end = fan?.days.at(-1) ?? last;
  const isNowNear = data.origin <= periodsAfter(end, RECENT_PERIODS);
  if (showsAll) return { from, to: latest(end, signal.days.at(-1)) };
  return { from, to: isNowNear ? latest(end, data.origin) : end };
}

function drawForecast(choice) {
  const { signal, model, origin, fan } = choice;
  const dateRange = dateRangeOf(choice);
  const showsNow = origin === data.origin && !signal.isTotal;
  const nowcast = showsNow ? signal.nowcast : undefined;
  const reports = [
    ...reportLayers(signal, dateRange, origin, nowcast),
    ...(nowcast ? nowcastLayers(signal) : []),
    ...(showsNow ? newestLayer(signal) : []),
  ];
  const forecast = fan ? fanLayers(signal, fan, origin, modelTitle(model)) : [];
  const rules = signal.isTotal
    ? []
    : ruleLayers(signal, dateRange).filter((layer) => layer.days[0] <= dateRange.to);
  const seasons = switched(
    "#overlay",
    choice.showsAll || signal.isTotal ? [] : seasonLayers(signal, dateRange),
  );
  const thresholds = switched(
    "#limits",
    showsNow && signal.thresholds ? thresholdLayers(signal, dateRange) : [],
  );
  const expected = switched("#expected", showsNow && signal.expected ? expectedLayers(signal) : []);
  const layers = [...seasons, ...thresholds, ...forecast, ...reports, ...expected, ...rules];

  const room = roomFor(reports, fan, rules);
  const needsCut = !signal.isTotal && room > 0 && highestOf(layers) > WORTH_CUTTING * room;
  $("#height").parentElement.hidden = !needsCut;
  const withinReach = layers.filter((layer) => !layer.isLevel || layer.values[0] <= room);
  const top =
    needsCut && !choice.showsFullHeight
      ? Math.min(room, topAbove(signal, withinReach))
      : topAbove(signal, layers);

  drawTimeline($("#forecast"), {
    subject: `${signal.title}, as reported and forecast`,
    period: data.period,
    now: data.origin,
    layers,
    show: signal.show,
    top: signal.isTotal || !top ? undefined : top,
    y: valueAxis(signal),
    notes: fallNotes(signal, dateRange),
    marks: (width) => [
      nowcast ? incompleteMarks(nowcast) : {},
      originMarks(origin),
      ruleMarks(rules, top, width),
      // An earlier origin's label has the first line.
      eventMarks(signal, dateRange, width, origin === data.origin ? 0 : 1),
    ],
  });
}

// The layers, if their switch is on. A switch with nothing to show is hidden.
function switched(selector, layers) {
  $(selector).parentElement.hidden = !layers.length;
  return $(selector).checked ? layers : [];
}

// A share's axis stops at its ceiling, unless a value passes that.
function topAbove(signal, layers) {
  const highest = highestOf(layers);
  return Math.min(MARGIN * highest, Math.max(signal.ceiling ?? Infinity, highest));
}

// The highest that the axis may end, if the reports and the likely half of the forecast are to stay readable.
function roomFor(reports, fan, rules) {
  const essential = Math.max(highestOf(reports), ...(fan?.q750 ?? []), ...(fan?.value ?? []));
  const nearRules = rules.filter(
    (rule) => !essential || rule.values[0] <= HEADROOM_FOR_RULES * essential,
  );
  return Math.max(HEADROOM * essential, MARGIN * highestOf(nearRules));
}

function incompleteMarks(nowcast) {
  const x0 = timestamp(edgesOf(nowcast.days[0], data.period)[0]);
  const x1 = positionOf(data.origin, data.period);
  return {
    shapes: [
      {
        type: "rect",
        yref: "paper",
        y0: 0,
        y1: 1,
        x0,
        x1,
        fillcolor: "#f1ede2",
        line: { width: 0 },
        layer: "below",
      },
    ],
    annotations: [
      label("Incomplete", "#6b5d33", {
        x: x1,
        xanchor: "right",
        xshift: -2,
        yref: "paper",
        y: 0,
        yanchor: "bottom",
        bgcolor: "#f1ede2",
      }),
    ],
  };
}

function originMarks(origin) {
  if (origin === data.origin) return {};
  const x = positionOf(origin, data.period);
  const beside = {
    x,
    xanchor: "right",
    xshift: -2,
    yref: "paper",
    y: 1,
    yanchor: "top",
    yshift: -6,
  };
  return {
    shapes: [upright(x, COLOURS[0], "dash")],
    annotations: [label("Forecast from", COLOURS[0], beside)],
  };
}

// The legend names each limit in full. On the chart, one that is too near the last has no label.
function ruleMarks(rules, top, width) {
  const annotations = [];
  for (const {
    days,
    values: [y],
    isShort,
  } of rules.toSorted((a, b) => a.values[0] - b.values[0])) {
    const isCrowded = annotations.length > 0 && y - annotations.at(-1).y < LABEL_ROOM * top;
    const wouldCoverReports = isShort && width < NARROW;
    if (y > top || isCrowded || wouldCoverReports) continue;
    const beside = isShort
      ? { xanchor: "right" }
      : { xanchor: "left", yanchor: "bottom", yshift: 1 };
    annotations.push(
      label("Your alert limit", RULE, { x: positionOf(days[0], data.period), y, ...beside }),
    );
  }
  return { annotations };
}

function fallNotes(signal, { from, to }) {
  const falls = signal.days.flatMap((day, i) =>
    from <= day && day <= to && signal.values[i] < 0 ? [i] : [],
  );
  if (!falls.length) return [];
  const lowest = falls.reduce((best, i) => (signal.values[i] < signal.values[best] ? i : best));
  const which = `${signal.show(signal.values[lowest])} ${during(signal.days[lowest], data.period)}`;
  return [
    `Values below zero are not drawn. ${falls.length > 1 ? `There are ${number(falls.length)}, and the lowest is` : "There is one:"} ${which}.`,
  ];
}

// How what is shown differs from what the top of the page tells of.
function departuresFromHeadline(choice) {
  const { signal, model, origin, fan } = choice;
  const sentences = [];
  if (fan && !isHeadline(choice)) {
    const from = (name, day) => `“${modelTitle(name)}” from ${showDate(day, data.period)}`;
    sentences.push(
      `This is not the headline forecast. The chart and its numbers show ${from(model, origin)}.`,
    );
    sentences.push(
      signal.headline
        ? `The top of the page goes by ${from(signal.headline, data.origin)}.`
        : "There is no headline forecast now.",
    );
  }
  if (origin !== data.origin)
    sentences.push(
      "The reports are drawn as they stood later, and may have been revised since that forecast.",
    );
  if (signal.isTotal)
    sentences.push(
      `This is the running total. The top of the page${signal.limits ? " and your alert rules go" : " goes"} by what is added in a ${STEP}.`,
    );
  return sentences;
}

function describeForecast(choice) {
  const { signal, model, origin, fan } = choice;
  if (!fan) return "No model has a forecast of this. The fits below say why.";
  const caveats = (data.caveats[origin] ?? "") + (signal.flags?.[model]?.[origin] ?? "");
  if (showsWeeks(choice)) {
    const weeks = weeksAhead(signal);
    const scale =
      signal.spread > 1
        ? `The chart is by the day, and that first week is about ${signal.show(weeks.value[0] / signal.spread)} a day.`
        : "Each is the mean of its week's days.";
    return `${describeDates(signal, weeks, [0, weeks.days.length - 1], "week")} ${scale}${caveats}`;
  }
  const places = [placeAStepAhead(fan), fan.value.findLastIndex((value) => value != null)];
  const scale =
    DAILY && !signal.isTotal ? " These are single days, and the top of the page gives weeks." : "";
  return describeDates(signal, fan, places, data.period) + scale + caveats;
}

// The headline of daily data is told in weeks, as at the top of the page.
const showsWeeks = (choice) =>
  isHeadline(choice) && !choice.signal.isTotal && Boolean(choice.signal.weeks);
const weeksAhead = ({ weeks }) => ({
  ...weeks,
  days: dates(shift(data.origin, 1, "week"), weeks.value.length, "week"),
});

// A week or a month ahead. Where reports come on some days only, it is the last such day of that week.
function placeAStepAhead(fan) {
  if (!DAILY) return fan.value.findIndex((value) => value != null);
  const firstWeek = fan.q975.slice(0, 7);
  const reportDay = firstWeek.findLastIndex((upper) => upper !== 0);
  return reportDay < 0 ? firstWeek.length - 1 : reportDay;
}

function describeDates(signal, fan, places, period) {
  const sentences = [...new Set(places)].map((i) => {
    const show = (column) => signal.show(fan[column][i]);
    const when = signal.isTotal ? `by ${longDate(fan.days[i])}` : during(fan.days[i], period);
    const interval =
      fan.q025[i] == null
        ? "its intervals were thinned out, or never given"
        : `95% interval ${show("q025")} to ${show("q975")}`;
    const reported = fan.reported[i] == null ? "" : `; ${show("reported")} reported`;
    return `${when}: ${show("value")} forecast (${interval})${reported}.`;
  });
  return [`${signal.title} ${sentences[0]}`, ...sentences.slice(1).map(capital)].join(" ");
}

function fillTables(choice) {
  const { signal, model, origin, fan } = choice;
  $("#numbers").hidden = !fan;
  if (DAILY) $("#weeks").hidden = !showsWeeks(choice);
  if (!fan) return;
  $("#numbers-of").textContent =
    `${signal.title}: “${modelTitle(model)}” from ${showDate(origin, data.period)}.`;
  fillTable($("#periods table"), choice, fan, [...FAN_COLUMNS, "reported"], data.period);
  if (showsWeeks(choice))
    fillTable(
      $("#weeks table"),
      choice,
      weeksAhead(signal),
      ["value", "q025", "q975", "reported"],
      "week",
    );
}

// Its CSV holds each cell's data-value, and adds the columns of data-about.
function fillTable(table, { signal, model, origin }, fan, columns, period) {
  table.dataset.about = JSON.stringify({
    signal: signal.name,
    model,
    origin,
    ...signal.labels[signal.isTotal ? "total" : period],
  });
  const cell = (text, value, className) => {
    const filled = element("td", { className }, text);
    filled.dataset.value = value ?? "";
    return filled;
  };
  table.tBodies[0].replaceChildren(
    ...fan.days.map((day, i) => {
      const numbers = columns.map((column) =>
        cell(signal.show(fan[column][i]), fan[column][i], "n"),
      );
      return element("tr", {}, cell(periodName(day, period), day, ""), ...numbers);
    }),
  );
}
