"use strict";
// Sorts and searches the tables of the alerts page, which are whole without it.
// The first table's view is in the address as search, sort and order. A later one's names begin with its id.

function orderOf(cell) {
  const order = cell.dataset.order ?? cell.textContent.trim();
  if (order === "") return null;
  return Number.isNaN(Number(order)) ? order : Number(order);
}

// A row is found by its own place, or by any of a cluster's regions.
function readTable(table) {
  const prefix = table.id === "triage" ? "" : `${table.id}-`;
  const headings = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows].map((line) => ({
    line,
    entry: searchEntry(JSON.parse(line.dataset.search ?? '{"name": ""}')),
  }));
  return {
    table,
    headings,
    rows,
    names: headings.map((heading) => wordsOf(heading.textContent).join("-")),
    firstSorted: headings.find((heading) => heading.ariaSort),
    box: $(`[data-searches=${table.id}]`),
    keys: { search: `${prefix}search`, sort: `${prefix}sort`, order: `${prefix}order` },
  };
}

const tables = [...document.querySelectorAll("table.sortable")].map(readTable);
const headingOf = ({ headings, names, firstSorted }, sort) =>
  headings[names.indexOf(sort)] ?? firstSorted ?? headings[0];

function settle(asked) {
  const view = {};
  for (const sortable of tables) {
    const { keys, names, box } = sortable;
    const sort = oneOf(asked[keys.sort], ["", ...names]);
    const firstOrder = headingOf(sortable, sort).dataset.first;
    view[keys.search] = box ? (asked[keys.search] ?? "") : "";
    view[keys.sort] = sort;
    view[keys.order] = sort ? oneOf(asked[keys.order], [firstOrder, ...DIRECTIONS]) : firstOrder;
  }
  return view;
}

function showTable(sortable, view) {
  const { table, headings, rows, box, keys } = sortable;
  const [wanted, sort, order] = [view[keys.search], view[keys.sort], view[keys.order]];
  const sorted = headingOf(sortable, sort);
  const valueOf = ({ line }) => orderOf(line.cells[sorted.cellIndex]);
  const inOrder = sort
    ? [...rows].sort((a, b) => compareCells(valueOf(a), valueOf(b), order))
    : rows;
  const matches = search(inOrder, wanted, { isSorted: Boolean(sort) });
  for (const heading of headings) heading.ariaSort = heading === sorted ? order : null;
  table.tBodies[0].replaceChildren(...matches.map(({ line }) => line));
  if (!box) return;
  if (box.value !== wanted) box.value = wanted;
  $(`#${table.id}-count`).textContent = wanted
    ? `The search finds ${number(matches.length)} of ${number(rows.length)}.`
    : "";
}

const address = keepInAddress({
  settle,
  show: (view) => tables.forEach((sortable) => showTable(sortable, view)),
});

for (const { headings, names, box, keys } of tables) {
  headings.forEach((heading, i) => {
    const onclick = () =>
      address.change({
        [keys.sort]: names[i],
        [keys.order]: heading.ariaSort ? turned(heading.ariaSort) : "",
      });
    heading.replaceChildren(element("button", { onclick }, heading.textContent.trim()));
  });
  if (box) box.oninput = () => address.type({ [keys.search]: box.value });
}
