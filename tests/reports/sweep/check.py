"""Check a whole report."""

from contextlib import closing

from tests.reports.sweep.alert_words import read_alerts
from tests.reports.sweep.alerts import check_alerts
from tests.reports.sweep.briefing import check_briefing
from tests.reports.sweep.maps import check_view
from tests.reports.sweep.planning import check_planning
from tests.reports.sweep.prose import check_page, check_words
from tests.reports.sweep.regions import check_region
from tests.reports.sweep.report import Report
from tests.reports.sweep.run import check_run
from tests.reports.sweep.scores import check_scores
from tests.reports.sweep.side_tables import check_largest_changes, check_near_misses


def contradictions(folder="report", database="epidb.sqlite"):
    """A line for each thing that the report says and its numbers do not bear out."""
    report = Report(folder, database)
    with closing(report.connection):
        alerts = read_alerts(report)
        check_briefing(report, alerts)
        check_alerts(report, alerts)
        check_scores(report)
        check_planning(report)
        check_run(report)
        check_largest_changes(report)
        check_near_misses(report)
        for view in report.views.values():
            check_view(report, view)
        for series in report.series.values():
            check_region(report, series, alerts)
        for path in sorted(report.folder.rglob("*.html")):
            check_page(report, path.relative_to(report.folder).as_posix())
        check_words(report, "briefing.md", (report.folder / "briefing.md").read_text("utf-8"))
    return report.problems
