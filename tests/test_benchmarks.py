"""The longest benchmark still runs, at a small size."""

from datetime import timedelta

from benchmarks import year
from epidb_flows.scratch import query, scratch


def test_the_years_releases_are_revised_and_every_query_finds_rows(data, monkeypatch, tmp_path):
    monkeypatch.setenv("EPIDB_DATA", str(data))
    monkeypatch.setattr(year, "WEEKS", 5)
    releases = year.write_releases(tmp_path)
    with scratch(regions=["US"]) as settings:
        for release in releases:
            year.night(settings, release)
        for text in year.cookbook(year.FIRST_WEEK + timedelta(weeks=4)).values():
            year.ask(settings, text)
        first_week = query(
            settings,
            "SELECT value FROM v_observation_history WHERE region = 'US' AND "
            f"signal = 'flu_admissions' AND date = '{year.FIRST_WEEK}' ORDER BY issued",
        )["value"]
    assert (first_week / first_week.iloc[-1]).round(2).tolist()[:3] == [0.88, 0.93, 0.97]
