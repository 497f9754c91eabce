"use strict";
const COLOURS = { baseline: "#777777", sir: "#E69F00", suir: "#0072B2" };
const SHOWN = 90;

for (const element of document.querySelectorAll(".chart")) {
  const chart = JSON.parse(element.firstElementChild.textContent);
  const day = (i) => new Date(Date.parse(chart.first) + i * chart.period * 864e5).toISOString().slice(0, 10);
  const count = chart.values.length;
  const start = Math.max(count - SHOWN, 0);
  const shown = chart.values.slice(start);
  const traces = [];
  for (const [name, forecast] of Object.entries(chart.forecasts)) {
    const x = forecast.value.map((_, i) => day(count + i));
    const color = COLOURS[name] || "#009E73";
    const band = { x, mode: "lines", line: { width: 0 }, showlegend: false, hoverinfo: "skip", legendgroup: name };
    traces.push({ ...band, y: forecast.q025 }, { ...band, y: forecast.q975, fill: "tonexty", fillcolor: color + "22" });
    traces.push({ name, x, y: forecast.value, mode: "lines", line: { color }, legendgroup: name });
  }
  traces.push({ name: "reported", x: shown.map((_, i) => day(start + i)), y: shown, line: { color: "#1c2430" } });
  traces.push({ name: "reported later", x: chart.later.dates, y: chart.later.values, mode: "markers", marker: { color: "#1c2430", symbol: "circle-open" } });
  Plotly.newPlot(element, traces, { margin: { t: 10, r: 10 }, hovermode: "x unified", legend: { orientation: "h" } }, { responsive: true, displayModeBar: false });
}
