"""The Run page's counts, and forecasts.csv."""

from tests.reports.sweep.figures import is_same, number
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.pages import texts

PAGE = "run.html"
RUN = Grammar()
FORECAST = ("source", "model", "region", "signal", "target_date")
"""The columns that tell a run's forecasts apart."""


def check_run(report):
    for text in texts(report.page(PAGE).soup, "p.lead"):
        RUN.check(report.problems, PAGE, text, report)
    stored = {key_of(row): row for row in report.of_runs("v_forecasts", "model = 'ensemble'")}
    lines = {key_of(line): line for line in report.csv("csv/forecasts.csv")}
    with report.problems.at("csv/forecasts.csv"):
        for key, row in stored.items():
            assert all(is_same(lines[key][name], row[name]) for name in ("value", "q025", "q975"))


def key_of(row):
    return tuple(row[column] for column in FORECAST)


@RUN.reads(
    "{text}, to {date}: models were fitted to {count} of {count} series."
    "[ None was fitted to {text}.][ {count} fit[s] failed.]"
)
def coverage(report, title, day, fitted, total, unfitted, failed):
    [source] = {
        key[0] for key, view in report.views.items() if view["title"].endswith(f"({title})")
    }
    all_series = [series for series in report.series.values() if series.source == source]
    assert day == all_series[0].origin
    assert total == len(all_series)
    assert fitted >= sum(bool(series.model) for series in all_series)
    assert bool(unfitted) == (fitted < total)
    failures = report.of_runs("v_fits", "status = 'failed'")
    assert (failed or 0) == sum(fit["source"] == source for fit in failures)
    for row in report.page(PAGE).rows_after(f'"Series fitted: {title}"'.replace("'", "&#39;")):
        counts = {name.lower(): cell for name, cell in row.items()}
        assert sum(number(counts[name]) for name in ("fitted", "skipped", "failed")) == total
        if counts["model"] == "Ensemble":
            has_ensemble = [series for series in all_series if series.model == "ensemble"]
            assert number(counts["fitted"]) >= len(has_ensemble)
