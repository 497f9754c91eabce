"use strict";
// Shared by every page. Names from the data only ever become text nodes, never markup.

const $ = (selector, within = document) => within.querySelector(selector);
const pageData = () => JSON.parse($("#data").textContent);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// As formats.py has it: a number this large shows no decimals.
const WHOLE_FROM = 100;
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

function number(value) {
  if (value == null) return "–";
  return (Math.abs(value) >= WHOLE_FROM ? WHOLE : THREE_DIGITS).format(value);
}

const DAY_MS = 864e5;

const capital = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const addDays = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const longDate = (day) =>
  `${Number(day.slice(8))} ${MONTHS[day.slice(5, 7) - 1]} ${day.slice(0, 4)}`;

// A chance, in whole percent. Nothing is ever certain.
function percent(whole) {
  if (whole == null) return "–";
  if (whole > 99) return ">99%";
  return whole < 1 ? "<1%" : `${whole}%`;
}

function fillSelect(select, names, label = (name) => name) {
  const chosen = select.value;
  select.replaceChildren(
    ...names.map((name) => element("option", { value: name, textContent: label(name) })),
  );
  if (names.includes(chosen)) select.value = chosen;
  select.disabled = names.length < 2;
}

// What a table's rows are about, which its CSV gives in further columns: from the page, then from
// the JSON in data-about on the table's ancestors, the table and the row. The nearest has the last word.
function about(node) {
  if (!node) return JSON.parse($("#csv-labels")?.textContent ?? "{}");
  return { ...about(node.parentElement), ...JSON.parse(node.dataset.about ?? "{}") };
}

// A number loses its commas, and text that a spreadsheet would run as a formula gets an apostrophe.
function csvCell(value) {
  const text = String(value ?? "").trim();
  if (/^-?[\d,.]+(e[+-]\d+)?$/.test(text)) return text.replaceAll(",", "");
  if (text === "–" || !text) return "";
  return `"${(/^[=+\-@]/.test(text) ? "'" + text : text).replaceAll('"', '""')}"`;
}

function downloadTable(table) {
  const values = (row) =>
    [...row.cells].map((cell) => cell.dataset.value ?? cell.textContent.trim());
  const rows = [...table.tBodies[0].rows].map((row) => ({
    values: values(row),
    about: about(row),
  }));
  const headings = values(table.tHead.rows[0]);
  const added = [...new Set(rows.flatMap((row) => Object.keys(row.about)))].filter(
    (name) => !headings.includes(name),
  );
  const lines = [
    [...headings, ...added],
    ...rows.map((row) => [...row.values, ...added.map((name) => row.about[name])]),
  ];
  const href = URL.createObjectURL(
    new Blob(
      lines.map((line) => line.map(csvCell).join(",") + "\n"),
      { type: "text/csv" },
    ),
  );
  element("a", { href, download: `${table.dataset.csv}.csv` }).click();
}

for (const table of document.querySelectorAll("table[data-csv]")) {
  const button = element("button", {
    className: "csv",
    textContent: "CSV",
    onclick: () => downloadTable(table),
  });
  button.setAttribute("aria-label", `Download ${table.dataset.csv} as CSV`);
  table.parentElement.after(button);
}
