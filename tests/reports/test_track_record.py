"""The verdict on each signal's forecasts, and the pages that give it."""

from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from epidb.domain.signal import CASES
from epidb_reports.pages.trust import describe_trust
from epidb_reports.queries.trust import OriginScores
from epidb_reports.summaries.track_record import TrackRecord
from epidb_reports.summaries.verdicts import Sample
from tests.reports.browsing import follow, open_link
from tests.reports.sweep.check import contradictions
from tests.samples import wave, write_jhu, write_table


def trust(
    scores,
    held=95,
    held_at_50=50,
    days_apart=14,
    model="ensemble",
    hindsight=False,
    with_intervals=100,
):
    """Each date has 100 forecasts, on which the baseline scores 100."""
    origins = [
        OriginScores(
            purpose="operational",
            signal="cases",
            origin=str(date(2024, 1, 6) + timedelta(number * days_apart)),
            forecasts=100,
            covered_50=held_at_50[number] if isinstance(held_at_50, list) else held_at_50,
            covered_95=held[number] if isinstance(held, list) else held,
            with_50=with_intervals,
            with_95=with_intervals,
            wis_beside_baseline=score,
            baseline_wis=None if score is None else 100,
            hindsight=hindsight,
            retracted=False,
        )
        for number, score in enumerate(scores)
    ]
    samples = {"operational": Sample("operational", origins)}
    return describe_trust(TrackRecord("jhu", CASES, model, samples, waiting={}))


@pytest.mark.parametrize(
    ("arguments", "verdict"),
    [
        ({"scores": [50, 55, 60]}, "Early signs: forecasts better than no change, ranges about"),
        ({"scores": [50, 55] * 5}, "Track record: forecasts better than no change"),
        ({"scores": [20, 130, 60]}, "not clearly better than no change"),
        ({"scores": [97, 98, 99]}, "about the same as no change"),
        ({"scores": [150, 155, 160]}, "forecasts worse than no change"),
        ({"scores": [60, 300, 90]}, "perhaps worse than no change"),
        ({"scores": [50, 55]}, "Too few dates to judge"),
        ({"scores": [50] * 28, "days_apart": 1}, "Too few dates to judge"),
        ({"scores": [50] * 3, "held": [70, 75, 72]}, "ranges too narrow"),
        ({"scores": [50] * 3, "held": [100, 60, 98]}, "ranges perhaps too narrow"),
        ({"scores": [50] * 3, "held": 100, "held_at_50": 80}, "ranges too wide"),
        ({"scores": [50] * 3, "held": 100, "held_at_50": [40, 100, 70]}, "perhaps too wide"),
        ({"scores": [50] * 3, "held": 100}, "ranges about right"),
        ({"scores": [50] * 3, "held": None}, "forecasts better than no change."),
        ({"scores": [None] * 3}, "Early signs: forecast ranges about right."),
        ({"scores": [100] * 3, "model": "baseline"}, "Early signs: forecast ranges about right."),
    ],
)
def test_a_verdict_allows_for_few_dates(arguments, verdict):
    assert verdict in trust(**arguments).verdict


def test_the_evidence_gives_the_figures_and_never_calls_hindsight_real_time():
    assert trust([40, 46, 52]).evidence == (
        "The ensemble made 300 forecasts in real time, from 3 dates. Its score was 54% better "
        "than assuming no change. Its 95% ranges held 95% of the outcomes."
    )
    assert "forecasts in routine runs" in trust([40], hindsight=True).evidence


def test_a_cards_link_opens_the_table_of_its_figures(two_diseases, page):
    replays = pd.read_csv("report/csv/models-replay-of-recent-dates.csv", index_col="signal")
    flu = replays.loc["Flu admissions (table)"]
    gain = round(100 * (1 - flu["score / baseline"]))
    assert f"Its score was {gain}% better" in Path("report/briefing.md").read_text()

    open_link(page, "report/index.html#signal=flu_admissions&source=table")
    evidence = page.inner_text("#trust")
    link = page.get_attribute("#trust-link", "href")
    follow(page.locator(f'article a[href="{link}"]').first)
    [record] = page.locator(".record:visible").all()
    assert record.locator(".lead").inner_text() == evidence
    cells = record.locator(".marked td").all_inner_texts()
    held = [f"{flu[f'within {level}% interval (%)']}%" for level in (95, 50)]
    assert cells == ["Ensemble", f"{gain}% better", *held, str(flu["forecasts"])]

    page.select_option("#signal", index=0)
    assert page.locator(".record:visible").count() == 3
    page.go_back()
    page.reload()
    assert page.locator(".record:visible h2").all_inner_texts() == ["Flu admissions (table)"]


def test_coverage_is_a_share_of_the_forecasts_that_had_ranges():
    all_with_ranges = trust([50] * 12, held=90, held_at_50=50)
    assert trust([50] * 12, held=45, held_at_50=25, with_intervals=50) == all_with_ranges


def test_a_look_back_gives_the_scores_of_the_very_forecasts_that_it_shows(cli):
    Path("epidb.toml").write_text('replay = 1\nmodels = ["baseline", "damped", "ensemble"]')
    cli("ingest", "table", write_table(flu_admissions=range(100, 400, 10)))
    cli("fit", "--origin", "2024-05-18", "--out", "report")
    for name in ("briefing.md", "models.html"):
        text = Path("report", name).read_text()
        assert "Of the forecasts shown in this report, 4 have since been scored: their" in text
        assert "The verdict does not rest on them." in text
    assert '"other-sample">The forecasts shown in this report' in text
    assert "flatters the models" not in text
    assert contradictions() == []

    cli("fit", "--origin", "2024-05-18", "--set", "baseline.paths=500")
    cli("report", "--run", 1)
    assert "shown in this report" not in Path("report/models.html").read_text()


def test_a_verdict_names_its_model_where_only_others_have_scores():
    record = TrackRecord("jhu", CASES, "ensemble", {}, {}, has_scored_models=True)
    assert str(describe_trust(record)) == (
        "No forecast of the ensemble can be judged yet. Only other models have scores so far."
    )


def test_the_models_page_warns_of_daily_data_and_chooses_before_it_loads_plotly(cli):
    Path("epidb.toml").write_text('replay = 0\nmodels = ["baseline"]')
    cli("ingest", "jhu", write_jhu("jhu", {"Italy": wave(60)}))
    cli("fit", "--origin", "2020-04-01", "--out", "report")
    page = Path("report/models.html").read_text()
    assert "so the comparison flatters the models" in page
    assert "<h2>Cases (Johns Hopkins)</h2>" in page
    assert page.index("assets/models.js") < page.index("assets/plotly.min.js")
