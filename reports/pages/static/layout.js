"use strict";
// On every page: no table scrolls sideways, since an edge or a pinned column would cut its numbers.
// One that is too wide first wraps its words ("tight"), and then gives each row a block of labelled values ("stacked").
{
  // A stacked value with a longer word or number takes two places, so that it is not broken.
  const LONGEST_WORD = 9;
  const tables = [...document.querySelectorAll(".scroll > table")];
  const overflows = (table) => table.offsetWidth > table.parentElement.clientWidth;

  const labelCells = (table) => {
    const headings = [...(table.tHead?.lastElementChild?.cells ?? [])].filter(
      (heading) => !heading.hidden,
    );
    const labels = headings.map((heading) => heading.textContent.trim());
    for (const row of table.querySelectorAll(":scope > tbody > tr")) {
      if (row.cells.length !== labels.length) continue;
      [...row.cells].forEach((cell, i) => {
        cell.dataset.label = labels[i];
        cell.classList.toggle("blank", !cell.textContent.trim() && !cell.children.length);
        cell.classList.toggle(
          "roomy",
          cell.textContent
            .trim()
            .split(/\s/)
            .some((word) => word.length > LONGEST_WORD),
        );
      });
    }
  };

  // All are changed and then all measured, so that the page is laid out three times at most.
  const fit = (someTables) => {
    // The page keeps its height meanwhile, so that it does not scroll.
    document.body.style.minHeight = `${document.body.offsetHeight}px`;
    for (const table of someTables) table.classList.remove("tight", "stacked");
    const wide = someTables.filter(overflows);
    for (const table of wide) table.classList.add("tight");
    for (const table of wide.filter(overflows)) {
      labelCells(table);
      table.classList.replace("tight", "stacked");
    }
    document.body.style.minHeight = "";
  };

  // A table that was hidden gains a width when it is shown.
  const widths = new Map();
  const fitResized = () => {
    const resized = tables.filter((table) => widths.get(table) !== table.parentElement.clientWidth);
    for (const table of resized) widths.set(table, table.parentElement.clientWidth);
    fit(resized);
  };
  fitResized();
  // Fitting changes heights, which an observer may not do to what it observes. So it watches an empty line beside each table.
  const resizes = new ResizeObserver(fitResized);
  for (const table of tables) {
    const ruler = document.createElement("div");
    table.parentElement.append(ruler);
    resizes.observe(ruler);
    new MutationObserver(() => fit([table])).observe(table, { childList: true, subtree: true });
  }

  // A printed page has everything unfolded, and its tables fitted to the paper.
  let unfolded = [];
  addEventListener("beforeprint", () => {
    unfolded = [...document.querySelectorAll("details:not([open], .unprinted)")];
    for (const details of unfolded) details.open = true;
    document.body.classList.add("on-paper");
    fit(tables);
  });
  addEventListener("afterprint", () => {
    for (const details of unfolded) details.open = false;
    document.body.classList.remove("on-paper");
    fit(tables);
  });
}
