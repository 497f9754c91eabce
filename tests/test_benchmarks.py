"""The benchmarks that are seldom run still work, at a small size."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd

from benchmarks import held_out, year
from epidb_flows.scratch import query, scratch
from tests.samples import seasons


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


def test_a_held_out_season_is_forecast_from_the_releases_of_the_time(tmp_path):
    """On an invented season in the hubs' layout, whose rival is always 10 off."""
    season = replace(held_out.SEASONS[0], folder="invented")
    weeks = pd.date_range(end="2026-01-31", periods=120, freq="W-SAT")
    admissions = pd.Series(seasons(weeks=len(weeks))[0].round(), weeks)
    origins = weeks[-3:-1]
    issued = origins + pd.Timedelta(days=4)
    vintages = [
        {"as_of": as_of, "target": target, "location": "US", "date": week, "value": count * share}
        for origin, as_of in zip(origins, issued, strict=True)
        for week, count in admissions[:origin].items()
        for target, share in (("wk inc flu hosp", 1), ("wk inc flu prop ed visits", 1e-6))
    ]
    task = {"target": "wk inc flu hosp", "location": "US", "reference_date": weeks[-2:]}
    task |= {"horizon": 0}
    scores = {"model": season.hub_ensemble, "in_benchmark": 1, "wis": 10, "wis_log": 0.1}
    folder = tmp_path / "hubs/invented"
    folder.mkdir(parents=True)
    for name, rows in {
        "truth_vintages": vintages,
        "tasks": task | {"as_of": issued, "last_week": origins, "weeks_ahead": 1},
        "reference_scores": task | scores | {"observed": admissions[-2:].to_numpy()},
    }.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv.gz", index=False)

    rows = held_out.forecast(tmp_path, season)
    assert rows["origin"].tolist() == ["2026-01-17", "2026-01-24"]
    assert rows["in_95"].all()
    assert held_out.summary(rows)["Ratio"] == f"{rows['ours'].mean() / 10:.3f}"
