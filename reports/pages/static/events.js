"use strict";
// Events on the main chart: a band over the periods that each touches, or a line for a break.

const EVENT_COLOURS = {
  ignore: "#55606e",
  backlog: "#a85400",
  holiday: "#007a58",
  break: "#8f1d21",
  note: "#6a4c9c",
  keep: "#00629b",
  undercount: "#55606e",
};
// Each label has a line of its own, so that none overlap. The list under the chart has the rest.
const MOST_LABELS = 5;
const LABEL_HEIGHT = 17;
const NOTE_LENGTH = 36;

// Whether the run was told not to take this period's report as it stands.
const isMarked = (signal, day) =>
  (signal.events ?? []).some(
    ({ kind, first, last, faint }) =>
      !faint && ["ignore", "backlog"].includes(kind) && first <= day && day <= last,
  );

const isUndercounted = (signal, day) =>
  (signal.undercounts ?? []).some(({ first, last }) => first <= day && day <= last);

function eventMarks(signal, { from, to }, width, firstLine) {
  const [left] = edgesOf(from, data.period);
  const [, right] = edgesOf(to, data.period);
  const inView = [...(signal.undercounts ?? []), ...(signal.events ?? [])].flatMap((event) => {
    const last = event.kind === "break" ? event.first : event.last;
    if (last < from || event.first > to) return [];
    const x0 = Math.max(edgesOf(event.first, data.period)[0], left);
    const x1 = event.kind === "break" ? x0 : Math.min(edgesOf(last, data.period)[1], right);
    return [{ ...event, x0, x1, colour: EVENT_COLOURS[event.kind] }];
  });
  const strong = inView.filter((event) => !event.faint);
  const faint = inView.filter((event) => event.faint);
  const labelled = [...strong, ...faint].slice(0, MOST_LABELS);
  return {
    shapes: inView.map(eventShape),
    annotations: labelled.map((event, line) =>
      eventLabel(event, firstLine + line, (left + right) / 2, width),
    ),
  };
}

function eventShape({ x0, x1, colour, faint }) {
  const place = {
    yref: "paper",
    y0: 0,
    y1: 1,
    x0: timestamp(x0),
    x1: timestamp(x1),
    layer: "below",
  };
  const dash = faint ? "dot" : "solid";
  if (x0 === x1) return { ...place, type: "line", line: { color: colour, width: 2, dash } };
  return {
    ...place,
    type: "rect",
    fillcolor: colour + (faint ? "0d" : "24"),
    line: { color: colour, width: faint ? 0.7 : 0, dash },
  };
}

// It runs from its event towards the middle of the chart.
function eventLabel({ x0, x1, colour, label: name, note }, line, middle, width) {
  const shortNote =
    note.length > NOTE_LENGTH ? `${note.slice(0, NOTE_LENGTH - 1).trimEnd()}…` : note;
  const text = `<b>${name}</b>${shortNote && width >= NARROW ? `: ${plain(shortNote)}` : ""}`;
  const isOnTheRight = (x0 + x1) / 2 > middle;
  const across = isOnTheRight
    ? { x: timestamp(x1), xanchor: "right" }
    : { x: timestamp(x0), xanchor: "left" };
  return label(text, colour, {
    ...across,
    yref: "paper",
    y: 1,
    yanchor: "top",
    yshift: -6 - line * LABEL_HEIGHT,
  });
}
