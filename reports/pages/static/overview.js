"use strict";
// The controls of the first page's map and table, whose view is kept in the address.

const FIRST_ROWS = 25;
// A longer table takes too long to draw at each keystroke, so a search shows its first rows again.
const MOST_ROWS_WHILE_TYPING = 400;
const DEFAULT_SORT = "last";
const { views: signals, aliases } = pageData();

// A column of words that repeat comes as its distinct `texts`, and each row's place among them.
function prepareRows(signal) {
  const cell = (column, i) => (column.texts ? (column.texts[column.places[i]] ?? null) : column[i]);
  const columns = Object.entries(signal.columns);
  signal.rows ??= signal.columns.name.map((_, i) =>
    Object.fromEntries(columns.map(([name, column]) => [name, cell(column, i)])),
  );
}

function prepareSearch(signal) {
  for (const row of signal.rows)
    row.entry ??= searchEntry({
      code: row.region,
      name: row.name,
      aliases: aliases[row.region],
      context: row.context,
    });
}

const signalOf = (view) => {
  const named = signals.filter(({ signal }) => signal === view.signal);
  return (
    named.find(({ source }) => source === view.source) ??
    named[0] ??
    signals.find(({ source }) => source === view.source) ??
    signals[0]
  );
};
const areaOf = (signal, view) =>
  signal.areas.find(({ name }) => name === view.area) ?? signal.areas[0];
const sortColumn = (name) => COLUMNS.find((column) => column.name === (name || DEFAULT_SORT));
const sortable = (signal) => columnsOf(signal).filter(({ key }) => key);

// With no `sort`, the table is in its default order, or in that of the best matches.
function settle(asked) {
  const signal = signalOf(asked);
  prepareRows(signal);
  const area = areaOf(signal, asked);
  const sort = oneOf(asked.sort, ["", ...sortable(signal).map(({ name }) => name)]);
  const firstOrder = sortColumn(sort).first ?? "descending";
  return {
    signal: signal.signal,
    source: signal.source,
    measure: oneOf(asked.measure, Object.keys(area.measures)),
    area: area.name,
    search: asked.search ?? "",
    sort,
    order: sort ? oneOf(asked.order, [firstOrder, ...DIRECTIONS]) : firstOrder,
    all: oneOf(asked.all, ["", "yes"]),
  };
}

function setOptions(select, options, chosen) {
  const wanted = options.map(([value, title]) => new Option(title, value));
  const isSame =
    wanted.length === select.length && wanted.every((option, i) => option.isEqualNode(select[i]));
  if (!isSame) select.replaceChildren(...wanted);
  select.value = chosen;
}

function describeCount(signal, matches, shown, isSearched) {
  const totals = (rows) => rows.filter((row) => row.counted_as === "total").length;
  const places = (rows) => number(rows.length - totals(rows));
  const andTotals = (rows) => (totals(rows) ? `, and ${counted(totals(rows), "total")}` : "");
  if (!matches.length) return "No region matches.";
  if (!isSearched) return `Showing ${places(shown)} of ${signal.places}${andTotals(shown)}.`;
  if (totals(matches) === matches.length)
    return `The search finds ${counted(matches.length, "total")}.`;
  const first = shown.length < matches.length ? ` The first ${shown.length} rows are shown.` : "";
  return `The search finds ${places(matches)} of ${signal.places}${andTotals(matches)}.${first}`;
}

function showTable(view) {
  const signal = signalOf(view);
  const column = sortColumn(view.sort);
  const isSearched = wordsOf(view.search).length > 0;
  if (isSearched) prepareSearch(signal);
  const sorted = [...signal.rows].sort((a, b) =>
    compareCells(a[column.key], b[column.key], view.order),
  );
  const matches = search(sorted, view.search, { isSorted: Boolean(view.sort) });
  const shown = view.all ? matches : matches.slice(0, FIRST_ROWS);
  const isByMatch = isSearched && !view.sort;
  for (const heading of $("#regions thead tr").cells)
    heading.ariaSort = heading.dataset.column === column.name && !isByMatch ? view.order : null;
  const isFolded = drawRows(signal, shown, column.name);
  const orders = sortable(signal).map(({ name, title }) => [name, title(signal)]);
  setOptions(
    $("#sort"),
    isByMatch ? [["", "Best match"], ...orders] : orders,
    isByMatch ? "" : column.name,
  );
  $("#sort").parentElement.hidden = !isFolded;
  $("#count").textContent = describeCount(signal, matches, shown, isSearched);
  $("#more").hidden = matches.length <= FIRST_ROWS;
  $("#more").textContent = view.all ? "Show fewer" : "Show all";
}

function show(view, previous) {
  const hasChanged = (...names) => names.some((name) => view[name] !== previous?.[name]);
  const signal = signalOf(view);
  const area = areaOf(signal, view);
  $("#view").selectedIndex = signals.indexOf(signal);
  setOptions(
    $("#measure"),
    Object.keys(area.measures).map((name) => [name, capital(name)]),
    view.measure,
  );
  setOptions(
    $("#area"),
    signal.areas.map(({ name, title }) => [name, title]),
    view.area,
  );
  $("#measure").parentElement.hidden = !area.tiles.length;
  $("#area").parentElement.hidden = signal.areas.length < 2;
  if ($("#search").value !== view.search) $("#search").value = view.search;
  $("#trust").textContent =
    signal.trust || "No model could forecast this. A region's page says why.";
  $("#trust-link").href = signal.trust_link;
  $("#trend-step").textContent = signal.window;
  $("#rt-note").hidden = !columnsOf(signal).some(({ name }) => name === "rt");
  $("#download").href = signal.csv;
  if (hasChanged("signal", "source")) drawHeadings(signal, sortBy);
  if (hasChanged("signal", "source", "area", "measure")) drawMap(signal, area, view.measure);
  if (hasChanged("signal", "source", "search", "sort", "order", "all")) showTable(view);
}

function sortBy(name) {
  const direction = $(`#regions th[data-column=${name}]`).ariaSort;
  address.change({ sort: name, order: direction ? turned(direction) : "" });
}

// The focus goes to the first of the new rows, from where the keyboard reads on.
function showAllOrFewer() {
  const wasAll = address.view.all;
  address.change({ all: wasAll ? "" : "yes" });
  if (wasAll) $("#more").scrollIntoView({ block: "nearest" });
  else $("#regions tbody").querySelectorAll("a")[FIRST_ROWS].focus();
}

const address = signals.length && keepInAddress({ subject: "signal", settle, show, at: "places" });
if (address) {
  $("#view").onchange = () => {
    const { signal, source } = signals[$("#view").selectedIndex];
    address.change({ signal, source });
  };
  $("#measure").onchange = () => address.change({ measure: $("#measure").value });
  $("#area").onchange = () => address.change({ area: $("#area").value });
  $("#sort").onchange = () => address.change({ sort: $("#sort").value, order: "" });
  $("#search").oninput = () => {
    const isLong = signalOf(address.view).rows.length > MOST_ROWS_WHILE_TYPING;
    address.type({ search: $("#search").value, ...(isLong && { all: "" }) });
  };
  $("#more").onclick = showAllOrFewer;

  // A phone's keyboard and address bar change only the height.
  let drawnWidth = document.documentElement.clientWidth;
  addEventListener("resize", () => {
    if (document.documentElement.clientWidth === drawnWidth) return;
    drawnWidth = document.documentElement.clientWidth;
    showTable(address.view);
    hintAtSwiping();
  });
}
