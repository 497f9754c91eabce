"use strict";
// Keeps a page's view in its address, as in index.html#signal=flu_admissions&sort=rate, so that Back,
// Forward, a reload and a shared link all show the same. The part after # never reaches a server,
// so this works from a folder too.

// The wanted name if it is one of the names, and otherwise the first of them.
const oneOf = (wanted, names) => (names.includes(wanted) ? wanted : names[0]);

// A view is an object of strings, under names that do not change from one report to the next.
//   settle(asked) gives a whole, valid view from whatever an address holds. It changes nothing on the page.
//   show(view, previous) sets every control from the view, and draws it. At first there is no previous view.
//   subject is the name that every written address holds, since its default may differ tomorrow. "#x" alone sets it.
// An address may also hold at=ID, to open the page at that element. If `at` is given here,
// every written address holds it, so that a copied link opens at the controls.
// Controls only call change({name: value}) on the result, or type({name: value}) for each keystroke.
function keepInAddress({ settle, show, subject, at }) {
  let asked;
  let view;
  let isTyping = false;

  function read() {
    const text = location.hash.slice(1);
    return Object.fromEntries(
      new URLSearchParams(subject && text && !text.includes("=") ? `${subject}=${text}` : text),
    );
  }

  function write(replaces) {
    const kept = Object.entries(view).filter(
      ([name, value]) => value && (name === subject || asked[name] === value),
    );
    asked = Object.fromEntries(kept);
    try {
      const fragment = new URLSearchParams(at ? { ...asked, at } : asked);
      history[replaces ? "replaceState" : "pushState"]({ isWritten: true }, "", `#${fragment}`);
    } catch {
      // A sandboxed frame may not write its address, and Safari limits how often. The page still works.
    }
  }

  function update() {
    const previous = view;
    view = settle(asked);
    if (JSON.stringify(view) === JSON.stringify(previous)) return false;
    show(view, previous);
    // After Back, a browser would put its own remembered values into the controls.
    for (const control of document.querySelectorAll("select, input")) control.autocomplete = "off";
    return true;
  }

  function follow() {
    isTyping = false;
    asked = read();
    update();
  }

  // A run of keystrokes makes one step in the history.
  function apply(changes, isKeystroke) {
    asked = { ...asked, ...changes };
    if (!update()) return;
    write(isKeystroke && isTyping);
    isTyping = isKeystroke;
  }

  // A link to a part of the page would replace the view in the address, so it only moves there.
  function moveTo(id) {
    const target = document.getElementById(id);
    if (!target) return false;
    if (target.tabIndex < 0) target.tabIndex = -1;
    target.scrollIntoView();
    target.focus({ preventScroll: true });
    return true;
  }

  addEventListener("click", (event) => {
    const link = event.target.closest?.('a[href^="#"]');
    const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey;
    if (link && !opensElsewhere && moveTo(link.hash.slice(1))) event.preventDefault();
  });
  addEventListener("hashchange", () => {
    follow();
    // Back and Forward between choices leave the reader in place.
    if (asked.at && !history.state?.isWritten) moveTo(asked.at);
  });
  addEventListener("popstate", follow);
  addEventListener("pageshow", (event) => event.persisted && follow());
  follow();
  // After Back or a reload, the browser returns to where the reader was.
  if (asked.at && performance.getEntriesByType("navigation")[0]?.type === "navigate")
    moveTo(asked.at);

  return {
    get view() {
      return view;
    },
    change: (changes) => apply(changes, false),
    type: (changes) => apply(changes, true),
  };
}
