"use strict";
// The charts of a study, of the Models page and of the Planning page. pages/studies.py writes their data.

// In hexadecimal, after a colour: light enough for several intervals to overlap.
const BAND_OPACITY = "22";
// A line with more points than this has no dots.
const MOST_DOTS = 8;
// A longer axis of horizons has a tick for each week of days.
const MOST_HORIZON_TICKS = 8;
const DAYS_IN_TICK = 7;

const titleOf = (chart, role) => capital(chart.names[role].replaceAll("_", " "));

// The chart's rows, split by its `by` column. Lines named "model, 95%" and "model, 50%" share a colour and a key.
function groupsOf(chart) {
  const names = [...new Set(chart.by ?? [titleOf(chart, "y")])];
  const keyFor = (name) => String(name).replace(/, (50|95)%$/, "");
  const keys = [...new Set(names.map(keyFor))];
  return names.map((name) => ({
    name: String(name),
    key: keyFor(name),
    ...styleOf(keys.indexOf(keyFor(name))),
    ...(String(name).endsWith(", 50%") && { dash: "dot" }),
    column: (role) => chart[role]?.filter((_, row) => !chart.by || chart.by[row] === name),
  }));
}

function drawDates(target, chart, subject, legend) {
  const layers = groupsOf(chart).flatMap(({ column, ...style }) => {
    const [days, values, lower, upper] = ["x", "y", "lower", "upper"].map(column);
    const textAt = (i) =>
      number(values[i]) +
      (lower?.[i] == null ? "" : ` (${number(lower[i])} to ${number(upper[i])})`);
    const line = { ...style, kind: "line", days, values, textAt };
    const band = {
      ...line,
      kind: "band",
      colour: style.colour + BAND_OPACITY,
      lower,
      values: upper,
      textAt: () => null,
    };
    return lower ? [band, line] : [line];
  });
  if (chart.limit != null) {
    const days = [chart.origin ?? chart.x[0], chart.x.at(-1)];
    layers.push({
      kind: "line",
      name: `${number(chart.limit)} beds`,
      isLevel: true,
      colour: INK,
      width: 1.5,
      dash: "dash",
      days,
      values: [chart.limit, chart.limit],
    });
  }
  drawTimeline(target, {
    subject,
    period: chart.period,
    now: chart.origin,
    layers,
    y: { title: titleOf(chart, "y"), ...(chart.lower && { rangemode: "tozero" }) },
    marks: () => [projectionMarks(chart)],
    notes: chart.lower ? ["A band is a 95% interval."] : [],
    ...legend,
  });
}

function projectionMarks({ projectionFrom, period }) {
  if (!projectionFrom) return {};
  const x = positionOf(projectionFrom, period);
  return {
    shapes: [upright(x, INK, "dash")],
    annotations: [
      label("projection →", INK, { x, xanchor: "left", yref: "paper", y: 1, yanchor: "top" }),
    ],
  };
}

function drawPoints(target, chart, subject, { isHidden, onToggle }) {
  const groups = groupsOf(chart);
  const shown = groups.filter((group) => !isHidden(group.key));
  const kind = chart.kind === "line" ? "line" : "points";
  const traces = shown.map(({ name, colour: color, dash, column }) => {
    const [x, y, labels] = ["x", "y", "label"].map(column);
    const text = labels.map((rowLabel, i) =>
      [
        rowLabel,
        `${titleOf(chart, "x")}: ${showCell(x[i])}`,
        `${titleOf(chart, "y")}: ${showCell(y[i])}`,
      ]
        .map(plain)
        .join("<br>"),
    );
    const trace = { name: plain(name), x, y, text, hoverinfo: "text" };
    if (kind === "points")
      return { ...trace, mode: "markers", marker: { color, opacity: 0.7, size: 8 } };
    return {
      ...trace,
      mode: x.length > MOST_DOTS ? "lines" : "lines+markers",
      line: { color, dash },
    };
  });
  const firstOfEachKey = groups.filter(
    (group, i) => groups.findIndex((other) => other.key === group.key) === i,
  );
  const keys =
    groups.length > 1
      ? firstOfEachKey.map((group) => ({
          ...group,
          kind,
          label: group.key,
          isHidden: isHidden(group.key),
        }))
      : [];
  const axes = { x: { title: titleOf(chart, "x") }, y: { title: titleOf(chart, "y") } };
  const description = [
    `Chart of ${subject}: ${titleOf(chart, "y")} by ${titleOf(chart, "x")}.`,
    ...shown.map(kind === "line" ? describeLine : describePoints),
  ].join(" ");
  const isCalibration = chart.names.y.startsWith("held the outcome");
  drawChart(target, () => ({
    traces,
    ...(isCalibration ? calibrationAxes(chart, axes) : axes),
    keys,
    onToggle,
    description,
  }));
}

// The levels that the intervals claim are drawn across it.
function calibrationAxes(chart, { x, y }) {
  const claimed = [50, 95].map((level) => ({
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: level,
    y1: level,
    line: { color: "#999", width: 1 },
  }));
  return {
    x: { ...x, dtick: Math.max(...chart.x) > MOST_HORIZON_TICKS ? DAYS_IN_TICK : 1 },
    y: { ...y, range: [-2, 102] },
    layout: { shapes: claimed },
  };
}

const showCell = (cell) => (typeof cell === "string" ? cell : number(cell));

function rangeOf(cells) {
  const numbers = cells.filter((cell) => typeof cell === "number").sort((a, b) => a - b);
  return `from ${number(numbers[0])} to ${number(numbers.at(-1))}`;
}

function describeLine({ name, column }) {
  const at = (i) => `${showCell(column("y").at(i))} at ${showCell(column("x").at(i))}`;
  return `${name}: from ${at(0)} to ${at(-1)}.`;
}

const describePoints = ({ name, column }) =>
  `${name}: ${counted(column("x").length, "point")}, ${rangeOf(column("x"))} across and ${rangeOf(column("y"))} up.`;

function drawHeatMap(target, chart, subject) {
  const [x, y, by] = ["x", "y", "by"].map((role) => titleOf(chart, role));
  const text = chart.by.map(
    (value, i) =>
      plain(`${by}: ${showCell(value)}`) +
      `<br>${plain(x)}: ${chart.x[i]}<br>${plain(y)}: ${chart.y[i]}`,
  );
  const colorbar = { title: { text: plain(by), side: "right" }, thickness: 14 };
  drawChart(target, () => ({
    traces: [
      {
        type: "heatmap",
        x: chart.x,
        y: chart.y,
        z: chart.by,
        text,
        hoverinfo: "text",
        colorscale: "Cividis",
        colorbar,
      },
    ],
    x: { title: x },
    y: { title: y },
    description: `Chart of ${subject}. ${by} runs ${rangeOf(chart.by)}, with ${x} ${rangeOf(chart.x)} and ${y} ${rangeOf(chart.y)}.`,
  }));
}

for (const target of document.querySelectorAll(".chart")) {
  const chart = JSON.parse(target.firstElementChild.textContent);
  const subject = target.ariaLabel;
  const drawLines = chart.period ? drawDates : drawPoints;
  const drawAs = chart.kind === "heatmap" ? drawHeatMap : drawLines;
  const drawWithout = (hidden) =>
    drawAs(target, chart, subject, {
      isHidden: (key) => hidden.includes(key),
      onToggle: (key) => drawWithout(toggled(hidden, key)),
    });
  drawWithout([]);
}
