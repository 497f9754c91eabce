"use strict";
// Shared by every page. Names from the data only ever become text nodes, never markup.

const $ = (selector, within = document) => within.querySelector(selector);
const pageData = () => JSON.parse($("#data").textContent);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function number(value) {
  if (value == null) return "–";
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en", digits);
}

const capital = (text) => text[0].toUpperCase() + text.slice(1);
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const percent = (whole) => (whole == null ? "–" : whole > 99 ? ">99%" : whole < 1 ? "<1%" : `${whole}%`);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const addDays = (day, days) => new Date(Date.parse(day) + days * 864e5).toISOString().slice(0, 10);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const longDate = (day) => `${Number(day.slice(8))} ${MONTHS[day.slice(5, 7) - 1]} ${day.slice(0, 4)}`;

function fillSelect(select, names, label = (name) => name) {
  const chosen = select.value;
  select.replaceChildren(...names.map((name) => element("option", { value: name, textContent: label(name) })));
  if (names.includes(chosen)) select.value = chosen;
  select.disabled = names.length < 2;
}

function downloadTable(table) {
  const cell = ({ textContent }) => {
    const text = textContent.trim();
    if (/^-?[\d,.]+(e[+-]\d+)?$/.test(text)) return text.replaceAll(",", "");
    if (text === "–") return "";
    return `"${(/^[=+\-@]/.test(text) ? "'" + text : text).replaceAll('"', '""')}"`;
  };
  const lines = [...table.rows].map((row) => [...row.cells].map(cell).join(",") + "\n");
  const href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  element("a", { href, download: `${table.dataset.csv}.csv` }).click();
}

for (const table of document.querySelectorAll("table[data-csv]")) {
  const button = element("button", { className: "csv", textContent: "CSV", onclick: () => downloadTable(table) });
  button.setAttribute("aria-label", `Download ${table.dataset.csv} as CSV`);
  table.parentElement.after(button);
}

addEventListener("beforeprint", () => document.querySelectorAll("details:not(.unprinted)").forEach((one) => (one.open = true)));
