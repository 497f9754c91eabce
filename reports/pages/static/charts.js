"use strict";
// What every chart shares: its size on screen and on paper, its legend, its notes and its words for a screen reader.

// Okabe and Ito's colours, which people with colour blindness can tell apart.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"];
const INK = "#1b2430";
const GREY = "#55616f";
// In pixels. A narrower chart has no room for long labels.
const NARROW = 480;
const PAPER = { width: 700, height: 290 };
const HALF_PAPER = { width: 340, height: 190 };

// Plotly reads tags in its labels.
const plain = (text) =>
  typeof text === "string" ? text.replaceAll("&", "&amp;").replaceAll("<", "&lt;") : text;

// The style of one of several lines. Once the colours are used up, the lines are dashed.
const styleOf = (place) => ({
  colour: COLOURS[place % COLOURS.length],
  dash: place < COLOURS.length ? "solid" : "dash",
});

const label = (text, colour, more) => ({
  text,
  showarrow: false,
  font: { size: 11, color: colour },
  bgcolor: "#ffffffcc",
  ...more,
});

const drawnCharts = new Map();
let isPrinting = false;

// Draws a chart, and draws it again whenever its width changes. `layOut(width)` gives:
//   traces, x, y and layout, for Plotly;
//   keys, the entries of the legend, each with a label, a colour and a kind of layer (or "unit", for plain words);
//   onToggle(label), if a reader may hide a key's lines;
//   notes, the sentences under the chart;
//   description, its content in words.
function drawChart(target, layOut) {
  if (!drawnCharts.has(target)) {
    target.before(element("ul", { className: "keys", ariaLabel: "Legend" }));
    target.after(element("div", { className: "chart-notes note" }));
    chartWidths.observe(target);
  }
  drawnCharts.set(target, layOut);
  paint(target);
}

function paint(target) {
  const paper = target.closest(".pair") ? HALF_PAPER : PAPER;
  // One that is out of sight has no size yet, and is drawn again when it gets one.
  const size =
    isPrinting || !target.clientWidth
      ? paper
      : { width: target.clientWidth, height: target.clientHeight };
  const {
    traces,
    x,
    y,
    layout,
    keys = [],
    onToggle,
    notes = [],
    description,
  } = drawnCharts.get(target)(size.width);
  Plotly.react(
    target,
    traces,
    {
      ...size,
      margin: { t: 24, r: 14, b: 30, l: 30 },
      font: { family: getComputedStyle(document.body).fontFamily, color: INK },
      hoverlabel: {
        bgcolor: "#fff",
        bordercolor: GREY,
        align: "left",
        font: { color: INK, size: size.width < NARROW ? 11 : 13 },
      },
      hovermode: "closest",
      showlegend: false,
      // Nothing can be dragged or zoomed, so a finger on the chart scrolls the page.
      dragmode: false,
      xaxis: axis(x),
      yaxis: axis(y),
      ...layout,
    },
    { displayModeBar: false },
  );
  // With this, the drawing can be scaled to any paper.
  for (const drawing of target.querySelectorAll(".main-svg"))
    drawing.setAttribute("viewBox", `0 0 ${target.layout.width} ${target.layout.height}`);
  target.ariaLabel = description;
  fillLegend(target.previousElementSibling, keys, onToggle);
  target.nextElementSibling.replaceChildren(...notes.map((note) => element("p", {}, note)));
}

function axis({ title, ...settings } = {}) {
  const numbers = { exponentformat: "B", minexponent: 4, separatethousands: true };
  return {
    automargin: true,
    fixedrange: true,
    gridcolor: "#edf0f4",
    zeroline: false,
    ticklabelstandoff: 5,
    ...numbers,
    title: { text: plain(title), standoff: 8 },
    ...settings,
  };
}

// Plotly's own legend is small on a phone, scrolls within itself, and cannot be reached by keyboard.
function fillLegend(legend, keys, onToggle) {
  const focused = [...legend.querySelectorAll("button")].indexOf(document.activeElement);
  const hasChoice = keys.filter((key) => key.kind !== "unit").length > 1;
  const entries = keys.map((key) => {
    if (key.kind === "unit") return element("li", {}, element("b", {}, key.label));
    const sample = element("i", { className: `${key.kind} ${key.dash ?? ""} ${key.symbol ?? ""}` });
    sample.style.color = key.colour;
    if (!onToggle || !(hasChoice || key.isHidden)) return element("li", {}, sample, key.label);
    const toggle = { ariaPressed: String(!key.isHidden), onclick: () => onToggle(key.label) };
    return element("li", {}, element("button", toggle, sample, key.label));
  });
  legend.replaceChildren(...entries);
  legend.hidden = !keys.length;
  legend.querySelectorAll("button")[focused]?.focus();
}

// The labels, with this one added or taken away.
const toggled = (labels, changed) =>
  labels.includes(changed) ? labels.filter((other) => other !== changed) : [...labels, changed];

const chartWidths = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (!isPrinting && target.clientWidth && target.clientWidth !== target.layout.width)
      paint(target);
  }
});

function paintAll(forPaper) {
  isPrinting = forPaper;
  for (const target of drawnCharts.keys()) {
    if (!target.closest("[hidden]")) paint(target);
  }
}

addEventListener("beforeprint", () => paintAll(true));
addEventListener("afterprint", () => paintAll(false));
