"use strict";
// The layers of the main chart: reports, nowcast and forecast, and what they are set against.

const MOST_SEASONS = 5;
const PERIODS_IN_YEAR = { day: 365.25, week: 365.25 / 7, month: 12 }[data.period];
const INTENSITIES = [
  ["Low", "#8c9a1d"],
  ["Moderate", "#d19a00"],
  ["High", "#d55e00"],
  ["Very high", "#8f1d21"],
];
const EXPECTED = "#007a58";
const ALARM = "#c2185b";
const RULE = "#5b2a9d";
// A level that holds for one time of year alone is drawn for so many periods on each side of it.
const SHORT_LINE = { day: 7, week: 1, month: 1 }[data.period];
// The order of the legend, after the reports.
const RANKS = {
  forecast: 1,
  interval: 2,
  later: 3,
  rule: 4,
  expected: 5,
  yearBefore: 6,
  earlierYears: 7,
  threshold: 8,
};

// `known` is the newest date that the forecast could see, and `nowcast` is absent unless it is drawn.
function reportLayers(signal, { from, to }, known, nowcast) {
  const part = (values, isKept) => {
    const places = signal.days.flatMap((day, i) =>
      from <= day && day <= to && isKept(day) ? [i] : [],
    );
    return {
      days: places.map((i) => signal.days[i]),
      values: places.map((i) => (values[i] < 0 ? null : values[i])),
    };
  };
  const isKnown = (day) => day <= known;
  const isIncomplete = (day) => isKnown(day) && Boolean(nowcast) && day >= nowcast.days[0];
  const isComplete = (day) => isKnown(day) && !isIncomplete(day);
  const later = {
    kind: "points",
    name: "Reported later",
    colour: COLOURS[1],
    keyRank: RANKS.later,
    ...part(signal.values, (day) => !isKnown(day)),
  };
  if (DAILY && !signal.isTotal) {
    return [
      { kind: "bars", name: "Reported", colour: "#c3cbd5", ...part(signal.values, isKnown) },
      {
        kind: "line",
        name: "7-day mean",
        colour: INK,
        ...part(weekMeans(signal.values), isComplete),
      },
      later,
    ];
  }
  return [
    { kind: "line", name: "Reported", colour: INK, ...part(signal.values, isComplete) },
    {
      kind: "points",
      name: "Reported so far",
      colour: INK,
      size: 7,
      symbol: "circle-open",
      ...part(signal.values, isIncomplete),
    },
    later,
  ];
}

// From the last complete period, through those that are still filling up.
function nowcastLayers(signal) {
  const complete = periodsAfter(signal.nowcast.days[0], -1);
  const days = signal.days.filter((day) => complete <= day && day <= data.origin);
  const column = (name) =>
    days.map((day) => nowcastOn(signal, day, name) ?? reportedOn(signal, day));
  const [values, lower, upper] = ["value", "lower", "upper"].map(column);
  const isEstimated = (i) => nowcastOn(signal, days[i]) != null;
  const textAt = (i) =>
    isEstimated(i)
      ? `${signal.show(values[i])} (${signal.show(lower[i])} to ${signal.show(upper[i])})`
      : null;
  return [
    {
      kind: "band",
      name: "Nowcast's interval",
      label: "The 95% interval with late reports",
      key: null,
      colour: `${INK}26`,
      days,
      values: upper,
      lower,
      textAt: () => null,
    },
    {
      kind: "line",
      name: "Nowcast",
      label: "With late reports estimated",
      colour: INK,
      dash: "dot",
      days,
      values,
      textAt,
    },
  ];
}

// The newest value as the top of the page gives it, where no other layer has it.
function newestLayer(signal) {
  const drawn = nowcastOn(signal, data.origin) ?? reportedOn(signal, data.origin);
  if (signal.newest == null || (!DAILY && signal.show(drawn) === signal.show(signal.newest)))
    return [];
  const name = DAILY ? "The newest week" : "Allowing for the marked events";
  const textAt = () => showStep(signal, signal.newest);
  return [
    {
      kind: "points",
      name,
      colour: INK,
      symbol: "square",
      size: 8,
      days: [data.origin],
      values: [signal.newest / signal.spread],
      textAt,
    },
  ];
}

// Where a forecast is joined to the reports. A single day is too noisy, so days take their week's mean.
function startOfFan(signal, origin) {
  if (signal.isTotal) return reportedOn(signal, origin);
  if (origin === data.origin) return signal.newest == null ? null : signal.newest / signal.spread;
  const days = DAILY ? dates(periodsAfter(origin, -6), 7, "day") : [origin];
  const values = days.map((day) => (isMarked(signal, day) ? null : reportedOn(signal, day)));
  if (values.includes(null)) return null;
  return Math.max(values.reduce((sum, value) => sum + value) / values.length, 0);
}

function fanLayers(signal, fan, origin, title) {
  const start = startOfFan(signal, origin);
  const joined = (first, rest) => (start == null ? rest : [first, ...rest]);
  const days = joined(origin, fan.days);
  const band = (name, lowerColumn, upperColumn, opacity) => {
    const lower = joined(start, fan[lowerColumn]);
    const values = joined(start, fan[upperColumn]);
    const textAt = (i) =>
      days[i] === origin ? null : `${signal.show(lower[i])} to ${signal.show(values[i])}`;
    const isKept = fan[upperColumn].some((value) => value != null);
    return isKept
      ? [
          {
            kind: "band",
            name,
            label: `${name} interval`,
            colour: COLOURS[0] + opacity,
            keyRank: RANKS.interval,
            days,
            lower,
            values,
            textAt,
          },
        ]
      : [];
  };
  const line = { kind: "line", colour: COLOURS[0], width: 2.5, keyRank: RANKS.forecast };
  const joint = {
    ...line,
    name: "",
    label: "Forecast",
    meta: "joint",
    key: null,
    days: [origin, fan.days[0]],
    values: [start, fan.value[0]],
    textAt: () => null,
  };
  return [
    ...band("95%", "q025", "q975", "22"),
    ...band("50%", "q250", "q750", "44"),
    ...(start == null ? [] : [joint]),
    { ...line, name: "Forecast", key: `Forecast: ${title}`, days: fan.days, values: fan.value },
  ];
}

// Each earlier year, moved forward to the same time of year. The year before is the darkest.
function seasonLayers(signal, { from, to }) {
  const values = DAILY ? weekMeans(signal.values) : signal.values;
  const first = Math.max(
    signal.days.findIndex((day) => day >= from),
    0,
  );
  const days = dates(
    signal.days[first],
    2 * RECENT_PERIODS + Math.ceil(PERIODS_IN_YEAR),
    data.period,
  ).filter((day) => day <= to);
  const layers = Array.from({ length: MOST_SEASONS }, (_, i) => {
    const years = i + 1;
    const places = days.map((_, step) => first + step - Math.round(PERIODS_IN_YEAR * years));
    const trueDays = places.map((place) => signal.days[place]);
    const caveat = signal.seasonCaveats?.[years];
    const isLeftOut = (day) => !caveat && isUndercounted(signal, day);
    const isDrawn = (place) =>
      signal.days[place] <= data.origin && values[place] >= 0 && !isLeftOut(signal.days[place]);
    const reason = caveat ?? (trueDays.some(isLeftOut) ? "left out where undercounted" : "");
    const remark = reason ? ` (${reason})` : "";
    const name = years === 1 ? "A year before" : `${years} years before`;
    return {
      kind: "line",
      name,
      key: (years === 1 ? name : "Earlier years") + remark,
      meta: "season",
      colour: years === 1 ? "#8693a3" : "#c3cbd5",
      width: 1.3,
      dash: caveat ? "dash" : "solid",
      keyRank: years === 1 ? RANKS.yearBefore : RANKS.earlierYears,
      days,
      trueDays,
      values: places.map((place) => (isDrawn(place) ? values[place] : null)),
      textAt: (step) =>
        `${signal.show(values[places[step]])} (${showDate(trueDays[step], data.period)})`,
    };
  });
  return layers.filter((layer) => layer.values.some((value) => value != null)).reverse();
}

// Across the chart or, if it holds for one time of year alone, around that `day`.
function levelLayer(signal, value, day, { from, to }, style) {
  const days = day ? [periodsAfter(day, -SHORT_LINE), periodsAfter(day, SHORT_LINE)] : [from, to];
  return {
    kind: "line",
    isLevel: true,
    isShort: Boolean(day),
    days,
    values: days.map(() => value / signal.spread),
    ...style,
  };
}

function thresholdLayers(signal, dateRange) {
  const { values, day } = signal.thresholds;
  return INTENSITIES.flatMap(([intensity, colour], i) => {
    if (values[i] == null) return [];
    const style = {
      name: `${intensity} > ${showStep(signal, values[i])}`,
      meta: "threshold",
      colour,
      width: 1.5,
      dash: day ? "solid" : "dash",
      keyRank: RANKS.threshold,
    };
    return levelLayer(signal, values[i], day, dateRange, style);
  });
}

function ruleLayers(signal, dateRange) {
  return (signal.limits ?? []).map(({ title, value, day }) => {
    const style = {
      name: `${title}: ${showStep(signal, value)}`,
      colour: RULE,
      width: 2,
      dash: "longdash",
      keyRank: RANKS.rule,
    };
    return levelLayer(signal, value, day, dateRange, style);
  });
}

// Of daily counts, a week's values are spread over its days, to stand beside the 7-day mean.
function expectedLayers(signal) {
  const { first, value, expected, upper, alarms, doubtful = [] } = signal.expected;
  const days = dates(first, value.length, STEP);
  const layer = (name, byStep, style) => ({
    kind: "line",
    name: signal.spread > 1 ? `${name} (7-day mean)` : name,
    label: name,
    width: 1.8,
    keyRank: RANKS.expected,
    days,
    values: byStep.map((stepValue) => (stepValue == null ? null : stepValue / signal.spread)),
    show: (drawn) => showStep(signal, drawn * signal.spread),
    textAt: (i) => showStep(signal, byStep[i]),
    ...style,
  });
  const alarmLayer = (name, steps, symbol) =>
    layer(
      name,
      steps.map((i) => value[i]),
      { kind: "points", name, colour: ALARM, size: 9, symbol, days: steps.map((i) => days[i]) },
    );
  return [
    layer("Expected", expected, { colour: EXPECTED }),
    layer("Alarm limit", upper, { colour: ALARM, dash: "dot" }),
    alarmLayer("In alarm", alarms.filter((i) => !doubtful.includes(i)), "diamond"),
    alarmLayer("In alarm as reporting resumed", doubtful, "circle-open"),
  ];
}
