"use strict";
// A region page's controls. They only change the address, and the page follows that.

// Each switch is on unless the address turns it off.
const SWITCHES = { seasons: "#overlay", thresholds: "#limits", expected: "#expected" };
// Between the entries of `hide`, each of which is a chart's id and a key of its legend.
const SEPARATOR = "|";

const signalIn = (view) =>
  signals.find((signal) => signal.name === view.signal && signal.isTotal === Boolean(view.total));
// Those of this signal, and those that are of none in particular.
const offeredFor = (signal, options) =>
  options.filter((option) => [signal.name, null].includes(option.signal));
const keysIn = (options) => options.map((option) => option.key);
const ifAsked = (asked, value) => (asked === value ? value : "");

function settle(asked) {
  const name = oneOf(
    asked.signal,
    signals.map((signal) => signal.name),
  );
  const total = signalIn({ signal: name, total: "yes" }) ? ifAsked(asked.total, "yes") : "";
  const signal = signalIn({ signal: name, total });
  const model = oneOf(asked.model, modelsOf(signal)) ?? "";
  return {
    signal: name,
    total,
    model,
    origin: oneOf(asked.origin, originsOf(signal, model)) ?? data.origin,
    period: ifAsked(asked.period, "all"),
    height: ifAsked(asked.height, "full"),
    ...Object.fromEntries(
      Object.keys(SWITCHES).map((switchName) => [switchName, ifAsked(asked[switchName], "off")]),
    ),
    inside: oneOf(asked.inside, keysIn(offeredFor(signal, data.inside))) ?? "",
    parameter: oneOf(asked.parameter, keysIn(offeredFor(signal, data.history))) ?? "",
    hide: asked.hide ?? "",
  };
}

function setSelect(selector, values, titleOf, chosen) {
  fillSelect($(selector), values, titleOf);
  $(selector).value = chosen;
}

// Fills a select with the options for a signal, and returns the one that is chosen.
function offer(selector, signal, options, key) {
  const offered = offeredFor(signal, options);
  const optionFor = (wanted) => offered.find((option) => option.key === wanted);
  setSelect(selector, keysIn(offered), (optionKey) => optionFor(optionKey).title, key);
  return optionFor(key);
}

function setForecastControls(signal, view) {
  const origins = originsOf(signal, view.model);
  $("#signal").selectedIndex = signals.indexOf(signal);
  setSelect(
    "#model",
    modelsOf(signal),
    (model) => modelTitle(model) + (model === signal.headline ? " (headline)" : ""),
    view.model,
  );
  setSelect("#origin", origins, (origin) => showDate(origin, data.period), view.origin);
  // A button that was disabled outright would drop the keyboard's focus.
  $("#later").ariaDisabled = String(origins.indexOf(view.origin) <= 0);
  $("#earlier").ariaDisabled = String(origins.indexOf(view.origin) >= origins.length - 1);
  $("#earlier").hidden = $("#later").hidden = origins.length < 2;
  $("#range").value = view.period;
  $("#height").checked = Boolean(view.height);
  for (const [name, selector] of Object.entries(SWITCHES)) $(selector).checked = !view[name];
}

// What a chart needs for its legend to hide lines.
function legendOf(chartId, view) {
  const entries = view.hide.split(SEPARATOR).filter(Boolean);
  const entryOf = (key) => `${chartId}.${key.replaceAll(SEPARATOR, " ")}`;
  return {
    isHidden: (key) => entries.includes(entryOf(key)),
    onToggle: (key) => address.change({ hide: toggled(entries, entryOf(key)).join(SEPARATOR) }),
  };
}

function showView(view, previous) {
  const hasChanged = (...names) =>
    ["signal", "total", ...names].some((name) => view[name] !== previous?.[name]);
  const signal = signalIn(view);
  for (const part of document.querySelectorAll("[data-signal]"))
    part.hidden = part.dataset.signal !== signal.name;
  setForecastControls(signal, view);
  const { model, origin } = view;
  const choice = {
    signal,
    model,
    origin,
    fan: readFan(signal, model, origin),
    showsAll: Boolean(view.period),
    showsFullHeight: Boolean(view.height),
  };
  if (hasChanged("model", "origin", "period", "height", ...Object.keys(SWITCHES)))
    showForecast(choice);
  if (hasChanged()) showPeak(signal);
  if (hasChanged("hide")) {
    showRelated(signal, legendOf("related", view));
    showStrata(signal, legendOf("strata", view));
    showReproduction(signal, legendOf("rt", view));
    showFatality(legendOf("fatality", view));
  }
  showRivals(choice);
  if (hasChanged("inside", "hide"))
    showInside(
      offer("#hidden select", signal, data.inside, view.inside),
      legendOf(view.inside, view),
    );
  if (hasChanged("parameter"))
    showHistory(offer("#history select", signal, data.history, view.parameter));
}

function stepOrigin(steps) {
  const { view } = address;
  const origins = originsOf(signalIn(view), view.model);
  const origin = origins[origins.indexOf(view.origin) + steps];
  if (origin) address.change({ origin });
}

function listen() {
  $("#signal").onchange = ({ target }) => {
    const signal = signals[target.selectedIndex];
    address.change({ signal: signal.name, total: signal.isTotal ? "yes" : "" });
  };
  const selects = {
    model: "#model",
    origin: "#origin",
    period: "#range",
    inside: "#hidden select",
    parameter: "#history select",
  };
  for (const [name, selector] of Object.entries(selects))
    $(selector).onchange = ({ target }) => address.change({ [name]: target.value });
  for (const [name, selector] of Object.entries(SWITCHES))
    $(selector).onchange = ({ target }) => address.change({ [name]: target.checked ? "" : "off" });
  $("#height").onchange = ({ target }) => address.change({ height: target.checked ? "full" : "" });
  $("#earlier").onclick = () => stepOrigin(1);
  $("#later").onclick = () => stepOrigin(-1);
  $("#departure button").onclick = () => {
    address.change({ total: "", model: "", origin: "" });
    $("#forecast").focus();
  };
}

fillSelect(
  $("#signal"),
  signals.map((signal) => signal.title),
);
const address = signals.length
  ? keepInAddress({ settle, show: showView, subject: "signal" })
  : null;
if (address) listen();
