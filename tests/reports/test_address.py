"""The script that keeps a view in the address, on a page of two controls."""

import shutil
from pathlib import Path

import pytest

import epidb_reports.pages
from tests.reports.browsing import controls, follow, open_link

PAGE = """<!doctype html><link rel="icon" href="data:,">
<a href="#end">Skip</a> <a href="other.html">Leave</a>
<select id="signal"><option>flu<option>rsv</select> <input id="search">
<p id="shown" style="height: 200vh"></p><p id="end">End</p>
<script src="address.js"></script>
<script>
const [signal, search, shown] = document.querySelectorAll("#signal, #search, #shown");
const address = keepInAddress({
  subject: "signal",
  settle: (asked) => ({ signal: oneOf(asked.signal, ["flu", "rsv"]), search: asked.search ?? "" }),
  show(view) {
    signal.value = view.signal;
    search.value = view.search;
    shown.textContent = `${view.signal}:${view.search}`;
  },
});
signal.onchange = () => address.change({ signal: signal.value });
search.oninput = () => address.type({ search: search.value });
</script>
"""


@pytest.fixture(autouse=True)
def pages():
    Path("page.html").write_text(PAGE)
    Path("other.html").write_text('<!doctype html><link rel="icon" href="data:,">')
    shutil.copy(Path(epidb_reports.pages.__file__).with_name("static") / "address.js", ".")


def shown(page):
    text = page.inner_text("#shown")
    assert text == "{signal}:{search}".format(**controls(page))
    return text


def test_each_choice_and_each_run_of_keystrokes_is_one_step_of_the_history(page, served):
    for server in (None, served):
        open_link(page, "page.html", server)
        page.select_option("#signal", "rsv")
        page.locator("#search").press_sequentially("a &é")
        page.get_by_text("Skip").click()
        assert page.url.endswith("#signal=rsv&search=a+%26%C3%A9")
        assert page.evaluate("document.activeElement.id") == "end"
        follow(page.get_by_text("Leave"))
        for move, expected in (
            (page.go_back, "rsv:a &é"),
            (page.reload, "rsv:a &é"),
            (page.go_back, "rsv:"),
            (page.go_back, "flu:"),
            (page.go_forward, "rsv:"),
        ):
            move()
            assert shown(page) == expected


def test_a_short_stale_or_garbled_address_is_read_quietly(page):
    for view, expected in (("rsv", "rsv:"), ("signal=gone&search=x", "flu:x"), ("%E0%&=&", "flu:")):
        open_link(page, f"page.html#{view}")
        assert shown(page) == expected
    open_link(page, "page.html#signal=rsv&at=end")
    assert page.evaluate("scrollY") > 0
