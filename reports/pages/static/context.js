"use strict";
// The charts beside the forecast: the peak, related signals, strata and every model.

// The statistical models forecast this many periods apart from one another.
const NEAR_PERIODS = { day: 28, week: 4, month: 3 }[data.period];
// No model's interval may take more than so many times the room that the likely halves need.
const RIVALS_HEADROOM = 2;
// In pixels: a model's row with one line of text, and with two.
const ROW_HEIGHT = 34;
const TALL_ROW_HEIGHT = 47;
const AXIS_HEIGHT = 55;

// A section gets its chart when it first has something to draw.
function chartOf(section) {
  return (
    $(".chart", section) ?? section.appendChild(element("div", { className: "chart", role: "img" }))
  );
}

function showPeak({ peak }) {
  const section = $("#peak");
  section.hidden = !peak;
  if (!peak) return;
  const days = dates(peak.first, peak.chances.length, STEP);
  const bars = (name, colour, isKept) => ({
    kind: "bars",
    name,
    colour,
    days,
    values: peak.chances.map((chance, i) => (isKept(days[i]) && chance ? chance : null)),
    textAt: (i) => peak.texts[i],
  });
  drawTimeline(chartOf(section), {
    subject: `the chance that the peak falls in each ${STEP}`,
    period: STEP,
    now: data.origin,
    layers: [
      bars("Up to now", "#8693a3", (day) => day <= data.origin),
      bars("Still to come", COLOURS[0], (day) => day > data.origin),
    ],
    y: { title: "Chance of the peak", tickformat: ".0%" },
  });
}

function showRelated({ related = [] }, legend) {
  const section = $("#related");
  section.hidden = related.length < 2;
  if (section.hidden) return;
  const layers = related.map(({ title, unit, period, first, values }, place) => {
    const highest = Math.max(...values);
    return {
      kind: "line",
      name: title,
      ...(place ? styleOf(place - 1) : { colour: INK }),
      period,
      days: dates(first, values.length, period),
      values: values.map((value) => (value == null ? null : value / highest)),
      textAt: (i) => number(values[i]) + unit,
    };
  });
  const y = { title: "Share of its highest", tickformat: ".0%", rangemode: "tozero" };
  drawTimeline(chartOf(section), {
    subject: "what may lead",
    period: STEP,
    now: data.origin,
    layers,
    y,
    ...legend,
  });
}

function showStrata(signal, legend) {
  const section = $("#strata");
  const strata = signals.filter(
    (other) => other.stratum && !other.isTotal && other.group === signal.group,
  );
  section.hidden = strata.length < 2;
  if (section.hidden) return;
  strata.sort((a, b) => a.stratum.localeCompare(b.stratum, "en", { numeric: true }));
  const layers = strata.flatMap((stratum, place) => {
    const days = stratum.days.filter(
      (day) => periodsAfter(data.origin, -RECENT_PERIODS) <= day && day <= data.origin,
    );
    const values = days.map((day) => nowcastOn(stratum, day) ?? reportedOn(stratum, day));
    const isEstimated = (i) => values[i] !== reportedOn(stratum, days[i]);
    const reportAt = (i) =>
      signal.show(values[i]) + (isEstimated(i) ? ", with late reports estimated" : "");
    const reports = {
      kind: "line",
      name: stratum.stratum,
      ...styleOf(place),
      days,
      values,
      textAt: reportAt,
    };
    const fan = readFan(stratum, stratum.headline, data.origin);
    if (!fan) return [reports];
    const textAt = (i) => (i ? signal.show(fan.value[i - 1]) : null);
    const ahead = {
      days: [data.origin, ...fan.days],
      values: [values.at(-1), ...fan.value],
      textAt,
    };
    return [
      reports,
      {
        ...reports,
        label: `${stratum.stratum}, forecast`,
        key: stratum.stratum,
        dash: "dot",
        ...ahead,
      },
    ];
  });
  const y = valueAxis(strata[0]);
  drawTimeline(chartOf(section), {
    subject: "each group",
    period: data.period,
    now: data.origin,
    layers,
    show: signal.show,
    y,
    ...legend,
  });
}

// Each model's forecast for the last date of the one that is chosen.
function showRivals({ signal, model: chosen, origin, fan: chosenFan }) {
  const section = $("#rivals");
  const day = chosenFan?.days.at(-1);
  const fans = modelsOf(signal)
    .map((model) => [model, readFan(signal, model, origin)])
    .filter(([, fan]) => fan);
  const rivals = fans.map(([model, fan]) => {
    const columns = FAN_COLUMNS.map((column) => [
      column,
      fan[column][fan.days.indexOf(day)] ?? null,
    ]);
    return { model, ...Object.fromEntries(columns) };
  });
  section.hidden = rivals.length < 2;
  if (section.hidden) return;

  const when = signal.isTotal ? `by ${longDate(day)}` : during(day, data.period);
  const sentences = [
    `${signal.title} ${when}, as each model forecast from ${showDate(origin, data.period)}.`,
  ];
  if (DAILY && !signal.isTotal) sentences.push("That is a single day.");
  sentences.push(
    "The thick line is the 50% interval. The thin line and the brackets give the 95% interval.",
  );
  if (day > periodsAfter(origin, NEAR_PERIODS))
    sentences.push(
      "So far ahead the statistical models follow one course, and their agreement is no sign of certainty.",
    );
  $(".note", section).textContent = sentences.join(" ");

  for (const rival of rivals) {
    const remarks = [];
    if (isHeadline({ signal, model: rival.model, origin })) remarks.push("headline");
    if (signal.failed?.[rival.model]?.includes(origin)) remarks.push("failed a check");
    rival.title = [modelTitle(rival.model), ...remarks].join(", ");
    rival.colour = rival.model === chosen ? COLOURS[1] : INK;
    const interval =
      rival.q025 == null ? "" : ` (${signal.show(rival.q025)} to ${signal.show(rival.q975)})`;
    rival.text = rival.value == null ? "none for this date" : signal.show(rival.value) + interval;
  }
  drawChart(chartOf(section), (width) => rivalsChart(signal, rivals, width));
}

function rivalsChart(signal, rivals, width) {
  const column = (name) => rivals.map((rival) => rival[name]);
  const distances = (name) =>
    rivals.map((rival) => (rival[name] == null ? 0 : Math.abs(rival[name] - rival.value)));
  const arms = (lower, upper, thickness) => ({
    x: column("value"),
    y: column("model"),
    mode: "markers",
    marker: { size: 9, color: column("colour") },
    error_x: {
      array: distances(upper),
      arrayminus: distances(lower),
      color: "#7fb3d6",
      thickness,
      width: 0,
    },
    hoverinfo: "skip",
  });
  const edge = RIVALS_HEADROOM * Math.max(...column("q750"), ...column("value"));
  const cut = signal.isTotal || !edge ? [] : rivals.filter((rival) => rival.q975 > edge);
  const cutMarks = {
    name: "Cut off",
    x: cut.map(() => edge),
    y: cut.map((rival) => rival.model),
    mode: "markers",
    marker: { symbol: "triangle-right", size: 11, color: COLOURS[0] },
    cliponaxis: false,
    hoverinfo: "skip",
  };
  const isTall = width < NARROW;
  const annotations = rivals.map(({ title, text, colour }, row) => {
    const above = {
      xref: "paper",
      x: 0,
      xanchor: "left",
      y: row,
      yanchor: "bottom",
      yshift: 4,
      align: "left",
      borderpad: 0,
      bgcolor: "#ffffff00",
    };
    return label(
      `<b>${plain(title)}</b>${isTall ? "<br>" : ": "}${text}`,
      colour === INK ? INK : "#b34700",
      above,
    );
  });
  const height = rivals.length * (isTall ? TALL_ROW_HEIGHT : ROW_HEIGHT) + AXIS_HEIGHT;
  return {
    traces: [arms("q025", "q975", 2), arms("q250", "q750", 7), cutMarks],
    x: { ...valueAxis(signal), nticks: 5, tickangle: 0, ...(cut.length && { range: [0, edge] }) },
    y: {
      type: "category",
      categoryarray: column("model"),
      range: [rivals.length - 0.7, -0.9],
      visible: false,
    },
    layout: { height, annotations, margin: { t: 0, r: 14, b: 30, l: 8 } },
    notes: cut.length ? ["▶ The interval is cut off. Its brackets say where it ends."] : [],
    description: `Chart of the forecasts side by side. ${rivals.map((rival) => `${rival.title}: ${rival.text}.`).join(" ")}`,
  };
}
