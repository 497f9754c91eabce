"use strict";
// A region page's data: its signals, their dates and their forecasts. pages/region_charts.py writes them.

const data = pageData();
const DAILY = data.period === "day";
// What a situation is told in. Days are taken seven at a time.
const STEP = DAILY ? "week" : data.period;
// A phone shows fewer, or the forecast would be a sliver.
const RECENT_PERIODS = (
  innerWidth < NARROW ? { day: 56, week: 22, month: 24 } : { day: 84, week: 40, month: 36 }
)[data.period];
const FAN_COLUMNS = ["value", "q025", "q250", "q750", "q975"];

const periodsAfter = (day, count) => shift(day, count, data.period);
const differences = (values) =>
  values.map((value, i) => (value == null || values[i - 1] == null ? null : value - values[i - 1]));
const modelTitle = (model) => data.models[model];

// A cumulative signal is offered twice: as counts, which show the trend best, and as its total.
const signals = Object.entries(data.signals).flatMap(([name, signal]) => {
  const values = [...signal.values, ...signal.later];
  const asStored = {
    ...signal,
    name,
    title: signal.titles[0],
    isTotal: signal.titles.length > 1,
    days: dates(signal.first, values.length, data.period),
    values,
    forecasts: signal.forecasts[0],
    show: (value) => (value == null ? number(value) : number(value) + signal.unit),
  };
  if (!asStored.isTotal) return [asStored];
  return [
    {
      ...asStored,
      title: signal.titles[1],
      isTotal: false,
      values: differences(values),
      forecasts: signal.forecasts[1],
    },
    asStored,
  ];
});

// The headline's comes first. JavaScript would put a name such as "2024" before it.
function modelsOf({ forecasts, headline }) {
  const others = Object.keys(forecasts).filter((model) => model !== headline);
  return Object.hasOwn(forecasts, headline) ? [headline, ...others] : others;
}

const originsOf = (signal, model) =>
  Object.keys(signal.forecasts[model] ?? {})
    .sort()
    .reverse();
const reportedOn = (signal, day) => signal.values[signal.days.indexOf(day)] ?? null;
const nowcastOn = ({ nowcast }, day, column = "value") =>
  nowcast?.[column][nowcast.days.indexOf(day)] ?? null;

function weekMeans(values) {
  return values.map((_, i) => {
    const week = values.slice(Math.max(i - 6, 0), i + 1);
    return week.length < 7 || week.includes(null)
      ? null
      : week.reduce((sum, value) => sum + value) / 7;
  });
}

// A forecast, with its `days`, each of `FAN_COLUMNS`, and what has been `reported` since.
function readFan(signal, model, origin) {
  const flat = signal.forecasts[model]?.[origin];
  if (!flat) return null;
  const length = flat.length / FAN_COLUMNS.length;
  const columns = FAN_COLUMNS.map((column, i) => [
    column,
    flat.slice(i * length, (i + 1) * length),
  ]);
  const days = dates(periodsAfter(origin, 1), length, data.period);
  return {
    days,
    ...Object.fromEntries(columns),
    reported: days.map((day) => reportedOn(signal, day)),
  };
}

// A week's figure, as the top of the page gives it, and what that is on a chart of days.
function showStep(signal, value) {
  if (signal.spread === 1) return signal.show(value);
  return `${signal.show(value)} a week (${signal.show(value / signal.spread)} a day)`;
}

function valueAxis(signal) {
  return {
    title: signal.isTotal ? "Total so far" : signal.axis,
    rangemode: signal.isTotal ? "normal" : "tozero",
    ticksuffix: signal.unit,
    ...(!signal.counted && { exponentformat: "none" }),
  };
}
