"use strict";
for (const element of document.querySelectorAll(".chart")) {
  const chart = JSON.parse(element.firstElementChild.textContent);
  const groups = [...new Set(chart.by || [""])];
  const pick = (values, group) => values.filter((_, i) => !chart.by || chart.by[i] === group);
  const traces = chart.kind === "heatmap"
    ? [{ type: "heatmap", x: chart.x, y: chart.y, z: chart.by, colorscale: "Cividis" }]
    : groups.map((name) => ({ name, x: pick(chart.x, name), y: pick(chart.y, name), mode: chart.kind === "line" ? "lines" : "markers" }));
  const layout = { margin: { t: 10 }, xaxis: { title: { text: chart.names.x } }, yaxis: { title: { text: chart.names.y } } };
  Plotly.newPlot(element, traces, layout, { responsive: true, displayModeBar: false });
}
