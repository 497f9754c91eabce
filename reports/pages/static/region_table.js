"use strict";
// Draws the first page's table of regions. Columns that do not fit are folded into each row's details.

// In pixels: the small line's room at its edges, the step between its points, and its height.
const SPARK_MARGIN = 2;
const SPARK_STEP = 7;
const SPARK_HEIGHT = 20;

function sparkline(values) {
  const top = Math.max(...values) || 1;
  const points = values.map((value, i) => {
    if (value == null) return "";
    const x = SPARK_MARGIN + i * SPARK_STEP;
    const y = SPARK_MARGIN + SPARK_HEIGHT - (SPARK_HEIGHT * value) / top;
    const pen = values[i - 1] == null ? "M" : "L";
    return `${pen}${x},${y.toFixed(1)}`;
  });
  const holder = element("span");
  holder.innerHTML = `<svg class="spark" width="82" height="24" aria-hidden="true"><path d="${points.join("")}"/></svg>`;
  return holder;
}

function badge(name, mark = "") {
  if (!name) return "–";
  const label = element("span", { className: "badge" }, capital(name) + mark);
  label.dataset.class = name;
  return label;
}

const soft = (text) => element("span", { className: "soft" }, text);
const stepName = (signal) =>
  (signal.window === "week" ? "7 days" : signal.window) + (signal.is_mean ? " (mean)" : "");
const withUnit = (value, signal) => number(value) + (value == null ? "" : signal.unit);
const differs = (row) => (row.disagreement ? element("b", { className: "differs" }, " ≠") : "");
const nameOf = (row) =>
  element(
    "span",
    {},
    element("a", { href: row.link }, row.name),
    row.counted_as === "total" ? soft(" (total)") : "",
  );
const intensityOf = (row) => badge(row.intensity, row.is_intensity_doubtful ? "*" : "");
const trendOf = (row) =>
  element(
    "span",
    {},
    badge(row.trend_shown),
    differs(row),
    row.trend_chance ? element("small", { className: "soft chance" }, ` ${row.trend_chance}`) : "",
  );

// `name` is for the address, and `key` is what the column is sorted by.
const COLUMNS = [
  { name: "region", key: "name", title: () => "Region", show: nameOf, first: "ascending" },
  {
    name: "history",
    title: (signal) => counted(signal.rows[0].spark.length, signal.window),
    show: (row) => sparkline(row.spark),
  },
  { name: "total", key: "total", title: () => "Running total", style: "n", ifAny: true },
  {
    name: "last",
    key: "last_week",
    title: (signal) => `Last ${stepName(signal)}`,
    style: "n",
    show: (row, signal) => (row.is_estimate ? "≈ " : "") + withUnit(row.last_week, signal),
  },
  { name: "rate", key: "per_100k", title: () => "Per 100,000", style: "n", ifAny: true },
  {
    name: "intensity",
    key: "intensity_rank",
    title: () => "Intensity",
    show: intensityOf,
    ifAny: true,
  },
  {
    name: "trend",
    key: "chance_growing",
    title: () => "Trend",
    show: trendOf,
  },
  {
    name: "rt",
    key: "R",
    title: () => "R(t)",
    style: "n",
    show: (row) => row.R_text ?? "–",
    ifAny: true,
  },
  {
    name: "next",
    key: "next_week",
    title: (signal) => `Next ${stepName(signal)}`,
    style: "n",
    show: (row, signal) => withUnit(row.next_week, signal),
  },
  {
    name: "interval",
    key: "q975",
    title: () => "95% interval",
    style: "n soft",
    show: (row, signal) =>
      row.q025 == null ? "–" : `${number(row.q025)} to ${withUnit(row.q975, signal)}`,
  },
  {
    name: "higher",
    key: "chance_higher",
    title: (signal) => `Higher in ${counted(signal.ahead, signal.window)}`,
    style: "n",
    show: (row) => percent(row.chance_higher),
    ifAny: true,
  },
];
// On a narrow screen, columns are folded in this order. The one that the table is sorted by stays.
const FOLDING_ORDER = [
  "history",
  "total",
  "rt",
  "higher",
  "interval",
  "next",
  "intensity",
  "trend",
  "last",
  "rate",
];

const columnsOf = (signal) =>
  COLUMNS.filter(({ key, ifAny }) => !ifAny || signal.rows.some((row) => row[key] != null));
const cellOf = ({ key, show }, row, signal) => (show ? show(row, signal) : number(row[key]));

// A heading stays in place from one drawing to the next, so that it keeps the keyboard's focus.
function drawHeadings(signal, sortBy) {
  const headings = columnsOf(signal).map((column) => {
    const title = column.title(signal);
    const heading = element(
      "th",
      { className: column.style ?? "", scope: "col" },
      column.key ? element("button", { onclick: () => sortBy(column.name) }, title) : title,
    );
    heading.dataset.column = column.name;
    return heading;
  });
  const last = element("th", { scope: "col" }, element("span", { className: "unseen" }, "Details"));
  $("#regions thead").replaceChildren(element("tr", {}, ...headings, last));
}

function detailsOf(row, signal, folded) {
  const pairs = folded.flatMap((column) => [
    element("dt", {}, column.title(signal)),
    element("dd", {}, cellOf(column, row, signal)),
  ]);
  const reasons = [row.disagreement && `≠ ${row.disagreement}`, row.notes]
    .filter(Boolean)
    .map((text) => element("p", {}, text));
  const colSpan = columnsOf(signal).length - folded.length + 1;
  return element(
    "tr",
    { className: "details" },
    element("td", { colSpan }, ...(pairs.length ? [element("dl", {}, ...pairs)] : []), ...reasons),
  );
}

// The row, and its details if they are open.
function drawRow(row, signal, columns, folded) {
  const cells = columns.map((column) =>
    element("td", { className: column.style ?? "" }, cellOf(column, row, signal)),
  );
  const isFolded = (name) => folded.some((column) => column.name === name);
  const badges = [
    isFolded("intensity") && row.intensity && intensityOf(row),
    isFolded("trend") && badge(row.trend_shown),
  ].filter(Boolean);
  if (badges.length)
    cells[0].append(
      element("span", { className: "badges" }, ...badges, isFolded("trend") ? differs(row) : ""),
    );
  const last = element("td", { className: "opener" });
  const line = element("tr", {}, ...cells, last);
  const hasDetails = folded.length || row.disagreement || row.notes;
  if (hasDetails) {
    const button = element("button", {
      ariaLabel: `Details of ${row.name}`,
      ariaExpanded: String(Boolean(row.isOpen)),
    });
    button.onclick = () => {
      row.isOpen = !row.isOpen;
      button.ariaExpanded = String(row.isOpen);
      if (row.isOpen) line.after(detailsOf(row, signal, folded));
      else line.nextElementSibling.remove();
    };
    last.append(button);
  }
  return hasDetails && row.isOpen ? [line, detailsOf(row, signal, folded)] : [line];
}

// The rows with the longest text in each column, which stand for the rest while the table is measured.
function widestRows(signal) {
  const longest = (length) => {
    const lengths = signal.rows.map(length);
    return signal.rows[lengths.indexOf(Math.max(...lengths))];
  };
  const longestWord = (row) => Math.max(...row.name.split(/[ -]/).map((word) => word.length));
  const keys = ["total", "last_week", "per_100k", "next_week", "q975"];
  const texts = ["intensity", "trend_shown", "trend_chance", "R_text", "disagreement"];
  return [
    longest(longestWord),
    ...keys.map((key) => longest((row) => number(row[key]).length)),
    ...texts.map((key) => longest((row) => row[key]?.length ?? 0)),
  ];
}

// Returns whether any column is folded.
function drawRows(signal, rows, sortedBy) {
  const table = $("#regions");
  const columns = columnsOf(signal);
  const foldable = FOLDING_ORDER.filter((name) => name !== sortedBy).flatMap((name) =>
    columns.filter((column) => column.name === name),
  );
  const draw = (someRows, count) => {
    const isFolded = (column) => foldable.slice(0, count).includes(column);
    const [shown, folded] = [
      columns.filter((column) => !isFolded(column)),
      columns.filter(isFolded),
    ];
    columns.forEach((column, i) => (table.tHead.rows[0].cells[i].hidden = isFolded(column)));
    table.tBodies[0].replaceChildren(
      ...someRows.flatMap((row) => drawRow(row, signal, shown, folded)),
    );
  };
  const countFolded = () => {
    table.classList.remove("tight", "stacked");
    const widest = widestRows(signal);
    const count = foldable.findIndex((_, folds) => {
      draw(widest, folds);
      return table.offsetWidth <= table.parentElement.clientWidth;
    });
    return count < 0 ? foldable.length : count;
  };
  // The page keeps its height meanwhile, so that it does not scroll.
  table.parentElement.style.minHeight = `${table.offsetHeight}px`;
  const layout = `${table.parentElement.clientWidth} ${sortedBy}`;
  signal.foldCounts ??= {};
  signal.foldCounts[layout] ??= countFolded();
  draw(rows, signal.foldCounts[layout]);
  table.parentElement.style.minHeight = "";
  return signal.foldCounts[layout] > 0;
}
