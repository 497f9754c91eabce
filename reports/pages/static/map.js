"use strict";
// Draws the tile map. Its classes, legend and words come ready from pages/region_map.py.

function describeTile(row, signal) {
  const rate = row.per_100k == null ? "" : ` (${number(row.per_100k)} per 100,000)`;
  const level =
    row.last_week == null
      ? ""
      : `${row.is_estimate ? "about " : ""}${number(row.last_week)}${signal.unit}${rate}, `;
  return `${row.name}: ${level}${row.trend_shown}${row.intensity ? `, ${row.intensity} intensity` : ""}`;
}

function drawMap(signal, area, measure) {
  const { line, heading, legend, keys } = area.measures[measure];
  const rows = new Map(signal.rows.map((row) => [row.region, row]));
  $("#summary").textContent = line;
  $("#unmapped").textContent = area.note;
  $("#atlas").hidden = !area.tiles.length;
  $("#tile").textContent = "";
  $("#legend-heading").textContent = heading;
  $("#map").style.setProperty(
    "--columns",
    Math.max(0, ...area.tiles.map(([, , column]) => column)) + 1,
  );
  $("#map").replaceChildren(
    ...area.tiles.map(([code, label, column, tileRow], i) => {
      const { style, mark } = legend[keys[i]];
      const text = describeTile(rows.get(code), signal);
      const tell = () => ($("#tile").textContent = text);
      const tile = element(
        "a",
        { href: rows.get(code).link, title: text, onfocus: tell, onpointerenter: tell },
        element("b", {}, label),
        element("small", {}, mark),
      );
      tile.setAttribute("aria-label", text);
      Object.assign(tile.dataset, { class: style, region: code });
      tile.style.gridArea = `${tileRow + 1} / ${column + 1}`;
      return tile;
    }),
  );
  $("#legend").replaceChildren(
    ...legend.map(({ style, title, mark, regions }) => {
      const swatch = element("span", { className: "swatch", ariaHidden: "true" }, mark);
      swatch.dataset.class = style;
      return element(
        "li",
        {},
        swatch,
        `${title} `,
        element("span", { className: "soft" }, `(${number(regions)})`),
      );
    }),
  );
  hintAtSwiping();
}

// Tiles stay large enough to tap, so a map of many is wider than a phone.
function hintAtSwiping() {
  const frame = $("#map").parentElement;
  $("#swipe").hidden = frame.scrollWidth <= frame.clientWidth;
}
