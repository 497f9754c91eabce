"""The files of tests/cases/releases, from ingest to nowcast, forecast and alert."""

import pytest

from tests.samples import CASE_FILES

pytestmark = pytest.mark.slow

RELEASES = CASE_FILES / "releases"
SOUTH_NEXT_WEEK = """
    SELECT next_lower, next_value, next_upper FROM v_situations WHERE region = 'South'
"""


def test_a_corrected_typo_leaves_the_newest_value_as_reported(cli, url):
    for name, issued in (("a", "2026-11-30"), ("b", "2026-12-07"), ("c", "2026-12-14")):
        cli("ingest", "table", RELEASES / f"corrected-typo-{name}.csv", "--issued", issued)
    cli("fit")
    assert cli.value("SELECT value FROM v_situations WHERE region = 'South'") == 403
    assert cli.value("SELECT count(*) FROM v_nowcasts") == 0


def test_a_typo_among_twelve_releases_does_not_widen_the_forecast(cli, url):
    cli("ingest", "table", RELEASES / "corrected-typo-twelve-releases.csv")
    cli("fit")
    [(lower, _, upper)] = cli.rows(SOUTH_NEXT_WEEK)
    assert (lower, upper) == pytest.approx((340, 510), rel=0.1)


def test_no_nowcast_of_a_line_list_is_under_what_is_reported(cli, url):
    cli("ingest", "table", RELEASES / "line-list-clean.csv")
    cli("fit", "--model", "baseline")
    nowcasts = cli.rows("SELECT q010, reported FROM v_nowcasts")
    assert nowcasts
    assert all(lowest >= reported for lowest, reported in nowcasts)


def test_a_mistyped_year_gives_the_results_of_the_clean_list(cli, url):
    cli("ingest", "table", RELEASES / "line-list-clean.csv", "--name", "clean")
    printed = cli("ingest", "table", RELEASES / "line-list-mistyped-year.csv", "--name", "typo").out
    assert "set aside for a date far before the case's report: 1 (line 7)" in printed
    cli("fit")

    def of_both(columns, view, rest=""):
        query = f"SELECT {columns} FROM {view} WHERE source = '{{}}' {rest}"
        return [cli.rows(query.format(source)) for source in ("clean", "typo")]

    [(first, cases)], of_typo = of_both("min(date), sum(value)", "v_observations")
    assert of_typo == [(first, cases - 1)]
    clean, typo = of_both("region, rule", "v_alerts", "ORDER BY 1, 2")
    assert typo == clean
    clean, typo = of_both("next_value", "v_situations", "ORDER BY region")
    assert [value for (value,) in typo] == pytest.approx([value for (value,) in clean], rel=0.1)
