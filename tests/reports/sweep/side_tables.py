"""The tables beside the summaries: the largest changes, the near misses, and a region's fits."""

import re
from collections import Counter

from tests.reports.sweep.figures import is_near, number, rounds_to, shows
from tests.reports.sweep.grammar import NUMBER, read_date
from tests.reports.sweep.pages import words


def named(report, place, title):
    """A title may lack its source."""
    return next(
        series
        for series in report.series.values()
        if series.name == place and f"{series.title} (".startswith(f"{title} (")
    )


def check_largest_changes(report):
    page = report.page("index.html")
    if "<th>period ending" not in page.markup:
        return
    for row in page.rows_after('aria-label="Largest changes'):
        with report.problems.at("index.html", str(row)):
            series = named(report, row["region"], row["signal"])
            before, now = number(row["forecast then"]), number(row["forecast now"])
            assert not before or is_near(number(row["change (%)"]), 100 * (now / before - 1), 1)
            if not series.is_daily:  # or they are sums of the days' medians, as a note says
                day = read_date(row["period ending"])
                [change] = [change for change in series.changes if change["target_date"] == day]
                assert is_shown(row["forecast then"], change["previous_value"])
                assert is_shown(row["forecast now"], change["value"])


def is_shown(text, value):
    return shows(text, value) or rounds_to(text, value)


def check_near_misses(report):
    page = report.page("alerts.html")
    if not (section := page.soup.select_one("section:has([aria-label='Near misses'])")):
        return
    rows = page.rows_after('<table id="near"')
    with report.problems.at("alerts.html", words(section.h2)):
        counts = re.findall(NUMBER, words(section.h2))
        assert number(counts[0]) == len(rows)
        assert f", {counts[-1]} more series" in words(section.p)
    for row in rows:
        with report.problems.at("alerts.html", str(row)):
            series = named(report, row["Region"], row["Signal"])
            newest = series.expected[series.origin]
            assert shows(row["Value"], newest["value"])
            assert shows(row["Expected"], newest["expected"])
            assert shows(row["Alarm limit"], newest["upper"])
            assert not newest["is_alarm"]


def check_fit_counts(series):
    counts = Counter(fit["status"] for fit in series.fits)
    summary = words(series.page.soup.select_one("#fits summary"))
    shown = [number(count) for count in re.findall(NUMBER, summary)]
    assert [*shown, 0][:3] == [counts["ok"], counts["skipped"], counts["failed"]]
