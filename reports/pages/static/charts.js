"use strict";
// What every chart shares.

// Okabe and Ito's colours, which people with colour blindness can tell apart.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"];
const INK = "#1b2430";

// Plotly reads tags in its labels.
const plain = (text) => (typeof text === "string" ? text.replaceAll("&", "&amp;").replaceAll("<", "&lt;") : text);

const DATE_TICKS = [{ dtickrange: [null, 20 * 864e5], value: "%-d %b" }, { dtickrange: [20 * 864e5, "M11"], value: "%b %Y" }, { dtickrange: ["M11", null], value: "%Y" }];
const PHONE = 480;

function draw(target, traces, { x = {}, y = {}, ...layout } = {}) {
  const axis = { automargin: true, gridcolor: "#edf0f4", zeroline: false, exponentformat: "B", minexponent: 4, separatethousands: true, ticklabelstandoff: 5 };
  const titled = ({ title, ...rest }) => ({ ...axis, title: { text: plain(title), standoff: 8 }, ...rest });
  // A date axis has few enough labels to stay level.
  const dated = x.type === "date" ? { tickangle: 0, nticks: Math.max(Math.floor(target.clientWidth / 110), 4), hoverformat: "%-d %b %Y", tickformatstops: DATE_TICKS } : {};
  Plotly.react(target, traces, {
    margin: { t: 10, r: 10, b: 30, l: 40 },
    font: { family: getComputedStyle(document.body).fontFamily, color: INK },
    colorway: COLOURS,
    hovermode: "x unified",
    dragmode: false,
    legend: { orientation: "h", y: 1.02, yanchor: "bottom", traceorder: "normal", maxheight: 0.5, ...(target.clientWidth < PHONE && { font: { size: 10 } }) },
    xaxis: titled({ ...dated, ...x }),
    yaxis: titled(y),
    ...layout,
  }, { responsive: true, displayModeBar: false });
}

function band(x, lower, upper, colour, name) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  return [{ ...edge, y: lower, showlegend: false }, { ...edge, y: upper, fill: "tonexty", fillcolor: colour, name, showlegend: Boolean(name) }];
}
