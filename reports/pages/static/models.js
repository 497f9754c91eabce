"use strict";
// The Models page shows every signal in brief, or the one that its address names in full.

const records = [...document.querySelectorAll(".record")];
const ALL_SIGNALS = { signal: "all", source: "" };
const viewOf = (record) =>
  record ? { signal: record.dataset.signal, source: record.dataset.source } : ALL_SIGNALS;

function recordOf({ signal, source }) {
  const ofSignal = records.filter((record) => record.dataset.signal === signal);
  return ofSignal.find((record) => record.dataset.source === source) ?? ofSignal[0];
}

function show(view, previous) {
  const chosen = recordOf(view);
  $("#signal").selectedIndex = records.indexOf(chosen) + 1;
  for (const record of records) {
    record.hidden = Boolean(chosen) && record !== chosen;
    record.classList.toggle("chosen", record === chosen);
  }
  if (previous && scrollY > $("#signal").offsetTop) $("#signal").focus();
}

const address = keepInAddress({
  subject: "signal",
  settle: (asked) => viewOf(recordOf(asked)),
  show,
});
$("#signal").onchange = ({ target }) => address.change(viewOf(records[target.selectedIndex - 1]));
