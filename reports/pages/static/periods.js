"use strict";
// Days, weeks and months. Each is dated by its last day, as "2025-01-31".

// prettier-ignore
const MONTH_NAMES = [
  "January", "February", "March", "April", "May", "June",
  "July", "August", "September", "October", "November", "December",
];

function shift(day, steps, period) {
  if (period !== "month") return addDays(day, period === "week" ? 7 * steps : steps);
  const [year, month] = day.split("-").map(Number);
  // A month's last day is day 0 of the next.
  return new Date(Date.UTC(year, month + steps, 0)).toISOString().slice(0, 10);
}

const dates = (first, count, period) =>
  Array.from({ length: count }, (_, steps) => shift(first, steps, period));
const earliest = (...days) => days.reduce((first, day) => (day < first ? day : first));
const latest = (...days) => days.reduce((last, day) => (day > last ? day : last));

// "18 Jan 2025", or "January 2025".
const showDate = (day, period) =>
  period === "month" ? `${MONTH_NAMES[day.slice(5, 7) - 1]} ${day.slice(0, 4)}` : longDate(day);
// As a heading: "Week to 18 Jan 2025".
const periodName = (day, period) => (period === "week" ? "Week to " : "") + showDate(day, period);
// In a sentence: "in the week to 18 Jan 2025".
const during = (day, period) =>
  `${{ day: "on", week: "in the week to", month: "in" }[period]} ${showDate(day, period)}`;

// Where a period is drawn. On its last day a month would seem to be the next, so it stands in its middle.
const positionOf = (day, period) => (period === "month" ? `${day.slice(0, 8)}16` : day);

// The times between which a period is drawn, in milliseconds.
function edgesOf(day, period) {
  if (period === "month") return [Date.parse(`${day.slice(0, 8)}01`), Date.parse(day) + DAY_MS];
  const half = (period === "week" ? 3.5 : 0.5) * DAY_MS;
  return [Date.parse(day) - half, Date.parse(day) + half];
}

const timestamp = (time) => new Date(time).toISOString().slice(0, 19);
