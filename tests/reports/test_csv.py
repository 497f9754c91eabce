"""Each CSV file can be read without its page, and agrees with it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.reports.browsing import open_link
from tests.samples import write_table

RELEASED = (
    "name,region,total,last_week,per_100k,change,trend,R,model,next_week,q025,q975,reported,"
    "direction,chance_growing,intensity,R_lower,R_upper,chance_higher,disagreement,"
)


def read(name):
    return pd.read_csv(f"report/csv/{name}.csv")


def labels(table, *columns):
    return set(table[list(columns)].fillna("").itertuples(index=False, name=None))


def test_every_file_says_where_and_when(cli, two_diseases):
    for path in Path("report/csv").iterdir():
        columns = set(pd.read_csv(path, nrows=0))
        assert columns & {"source", "report_data"}, path
        assert columns & {"origin", "period_end", "data_to", "report_data"}, path
    for name in ("forecasts", "errors", "parameters", "fits"):
        of_view = cli("sql", f"SELECT * FROM v_{name} LIMIT 1", "--format", "csv").out
        assert ",".join(read(name)).startswith(of_view.splitlines()[0] + ",region_name")
    regions = read("regions-table-flu-admissions")
    assert ",".join(regions).startswith(RELEASED)
    assert regions["counted_as"].value_counts().to_dict() == {"region": 8, "total of regions": 1}
    alerts = read("alerts").query("rule == 'Beds' and region == 'US-NY' and horizon == 0")
    for table in (regions, alerts):
        assert labels(table, "signal_title", "unit", "measure", "period_start", "period_end") == {
            ("Flu admissions", "count", "per week", "2024-12-22", "2024-12-28")
        }
    assert labels(alerts, "region_name") == {("New York",)}
    triage = read("triage")
    days = pd.to_datetime(triage["period_end"]) - pd.to_datetime(triage["period_start"])
    assert (days.dt.days + 1).tolist() == (7 * triage["steps"]).tolist()

    keys = ["source", "signal", "region", "model", "period_start"]
    headlines = read("headline-forecasts")
    both = headlines.merge(read("forecasts"), on=keys)
    assert len(both) == len(headlines) == 4 * (9 + 9 + 8)
    assert both["forecast"].tolist() == pytest.approx(both["value"].tolist())
    assert both["upper_95"].tolist() == pytest.approx(both["q975"].tolist())


def test_a_daily_total_is_labelled_and_its_headline_is_in_weeks(cli, page):
    Path("epidb.toml").write_text("replay = 0")
    totals = np.cumsum([100] * 60)
    for issued, revision in (("2024-03-06", 0), ("2024-03-07", 5)):
        totals[20] += revision
        table = write_table(freq="D", region="Ohio", cum_cases=totals)
        cli("ingest", "table", table, "--issued", issued)
    cli("fit", "--model", "baseline", "--out", "report")
    first_day = read("forecasts").query("horizon == 1")
    assert labels(first_day, "signal", "measure", "period_start", "value") == {
        ("cases", "running total", "", 6100),
        ("new_cases", "per day", "2024-03-06", 100),
    }
    weeks = read("headline-forecasts")
    assert labels(weeks, "region_name", "signal_title", "measure", "forecast") == {
        ("Ohio", "New cases", "per week", 700)
    }
    assert weeks.loc[0, ["period_start", "period_end"]].tolist() == ["2024-03-06", "2024-03-12"]
    assert weeks["is_approximate"][1:-1].all()
    [row] = read("regions-table-cases").itertuples()
    assert (row.next_week, row.q025) == (weeks["forecast"][0], weeks["lower_95"][0])

    open_link(page, "report/regions/table_US-OH.html")
    page.get_by_text("Latest revisions").click()
    with page.expect_download() as download:
        page.get_by_label("Download revisions as CSV").click()
    revisions = pd.read_csv(download.value.path())
    assert labels(revisions, "region_name", "source", "Date", "To", "measure") == {
        ("Ohio", "table", "2024-01-26", 2105, "running total")
    }
