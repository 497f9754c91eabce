"use strict";
// Finds regions by code, name or alias, whatever the case, accents and punctuation.

// How well a region matches, the best first.
const MATCH = { code: 0, shortCode: 1, name: 2, alias: 3, prefix: 4, words: 5, substring: 6 };
// Unicode does not take these letters apart into a plain one and an accent.
const PLAIN_LETTERS = {
  đ: "d",
  ð: "d",
  ø: "o",
  ł: "l",
  ı: "i",
  ß: "ss",
  æ: "ae",
  œ: "oe",
  "&": " and ",
};

function wordsOf(text) {
  const letters = text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}'’ʻ]/gu, "")
    .replace(/[đðøłıßæœ&]/g, (letter) => PLAIN_LETTERS[letter]);
  return letters.match(/[\p{L}\p{N}]+/gu) ?? [];
}

function spelling(text) {
  const words = wordsOf(text);
  return { words, joined: words.join(""), spaced: words.join(" ") };
}

// `context` holds words that may narrow a search, such as a county's state.
function searchEntry({ code = "", name, aliases = [], context = "" }) {
  return {
    code: spelling(code),
    shortCode: spelling(code.slice(code.indexOf("-") + 1)).joined,
    names: [name, ...aliases].map(spelling),
    // "Cook, Illinois" is also "Cook".
    shortName: spelling(name.split(",")[0]).joined,
    context: wordsOf(context),
  };
}

// One of MATCH, or null. `wanted` is a spelling with at least one word.
function matchOf({ code, shortCode, names, shortName, context }, wanted) {
  if (code.spaced === wanted.spaced) return MATCH.code;
  if (shortCode === wanted.joined) return MATCH.shortCode;
  if (shortName === wanted.joined || names[0].joined === wanted.joined) return MATCH.name;
  if (names.some(({ joined }) => joined === wanted.joined)) return MATCH.alias;
  if (names[0].joined.startsWith(wanted.joined)) return MATCH.prefix;
  const begins = (words, part) => words.some((word) => word.startsWith(part));
  const hasWords = ({ words }) =>
    begins(words, wanted.words[0]) &&
    wanted.words.every((part) => begins(words, part) || context.includes(part));
  if (names.some(hasWords)) return MATCH.words;
  return names[0].spaced.includes(wanted.spaced) || code.spaced.includes(wanted.spaced)
    ? MATCH.substring
    : null;
}

// The rows that match, each of which has an `entry`. The best matches come first, and otherwise the order is kept.
// Where the reader has chosen the order, only exact matches are put before it.
function search(rows, text, { isSorted }) {
  const wanted = spelling(text);
  if (!wanted.words.length) return rows;
  const matches = rows
    .map((row) => ({ row, match: matchOf(row.entry, wanted) }))
    .filter(({ match }) => match != null);
  const rank = ({ match }) => (isSorted ? Math.min(match, MATCH.prefix) : match);
  return matches.sort((a, b) => rank(a) - rank(b)).map(({ row }) => row);
}

// Compares two cells of a column. Missing values come last, whichever the direction.
const COLLATOR = new Intl.Collator("en", { numeric: true });
function compareCells(x, y, direction) {
  if (x == null) return y == null ? 0 : 1;
  if (y == null) return -1;
  const difference =
    typeof x === "number" && typeof y === "number" ? x - y : COLLATOR.compare(x, y);
  return direction === "descending" ? -difference : difference;
}

const DIRECTIONS = ["ascending", "descending"];
const turned = (direction) => DIRECTIONS.find((other) => other !== direction);
