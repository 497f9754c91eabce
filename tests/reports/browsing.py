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


def controls(page):
    """The value of every control that is in sight, by its id or else its place."""
    return page.eval_on_selector_all(
        "select, input",
        """all => Object.fromEntries(all.filter((control) => control.checkVisibility()).map(
            (control, place) =>
                [control.id || place, control.type === "checkbox" ? control.checked : control.value]
        ))""",
    )
