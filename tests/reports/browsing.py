"""What the browser tests do to any page."""

from pathlib import Path

PHONE = {"width": 320, "height": 640}


def open_link(page, link="report/index.html", server=None):
    """As a link from elsewhere does, so that nothing of the last page is left."""
    path, mark, view = link.partition("#")
    address = f"{server}/{path}" if server else Path(path).absolute().as_uri()
    if page.url.partition("#")[0] == address:
        page.goto("about:blank")
    page.goto(address + mark + view)


def follow(link, key=None):
    """Click a link to another page, or press a key on it, and wait until that page has loaded.

    A click alone returns when the new page starts to arrive, before its scripts have run.
    """
    with link.page.expect_event("load"):
        if key:
            link.press(key)
        else:
            link.click()


def controls(page):
    """The value of every control that is in sight, by its id or else its place."""
    return page.eval_on_selector_all(
        "select, input",
        """all => Object.fromEntries(all.filter((control) => control.checkVisibility()).map(
            (control, place) =>
                [control.id || place, control.type === "checkbox" ? control.checked : control.value]
        ))""",
    )


CUT_NUMBERS = r"""() => {
    const cut = [];
    for (const table of document.querySelectorAll("table")) {
        if (!table.checkVisibility()) continue;
        const frame = table.parentElement;
        if (frame.scrollWidth > frame.clientWidth + 1) cut.push(`scrolls: ${frame.ariaLabel}`);
        for (const cell of table.querySelectorAll("tbody :is(td, th)")) {
            const room = cell.getBoundingClientRect();
            const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
            while (texts.nextNode()) {
                const text = texts.currentNode;
                for (const number of text.data.matchAll(/(?<![\w.,])\d+([,.]\d+)*\b/g)) {
                    const range = new Range();
                    range.setStart(text, number.index);
                    range.setEnd(text, number.index + number[0].length);
                    const boxes = [...range.getClientRects()].filter((box) => box.width);
                    const right = Math.min(room.right, innerWidth) + 1;
                    const spills = (box) => box.left < room.left - 1 || box.right > right;
                    if (boxes.some(spills) || boxes.length > 1) cut.push(cell.textContent);
                }
            }
        }
    }
    return cut;
}"""
UNFOLD = """async () => {
    for (const details of document.querySelectorAll("details")) details.open = true;
    await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
}"""


def cut_numbers(page):
    """With everything unfolded, the tables that scroll, and the numbers that are not whole."""
    page.evaluate(UNFOLD)
    return page.evaluate(CUT_NUMBERS)
