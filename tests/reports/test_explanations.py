"""What a region's page says of the models' parameters."""

import pytest

from epidb.store.results.fits import StoredParameter
from epidb_reports.pages.explanations import SignalFit, parameter_rows
from tests.reports.series_samples import weekly


def rate(name, flag=None):
    return StoredParameter(name, 0.9, 0.8, 0.95, flag, None)


def dated(name, day, flag=None):
    return StoredParameter(name, -1, None, None, flag, day)


@pytest.mark.parametrize(
    ("model", "parameters", "is_stated"),
    [
        ("eakf", [dated("control", "2024-12-07"), rate("tau")], True),
        ("eakf", [dated("control", "2024-12-07"), rate("tau", "unidentified")], False),
        ("eakf", [dated("control", "2024-12-07"), rate("tau", "at_bound")], False),
        ("eakf", [dated("control", "2024-12-07", "fixed"), rate("tau", "at_bound")], True),
        ("eakf", [dated("control", "2023-12-07"), rate("tau")], False),
        ("eakf", [dated("control", "2025-12-07"), rate("tau")], False),
        ("seird", [dated("start", "2024-12-07"), rate("R0")], False),
        ("saiuhr", [dated("start", "2024-12-07"), dated("growth_start", "2024-12-14")], True),
        ("saiuhr", [dated("start", "2024-12-07"), dated("growth_start", "2024-12-07")], False),
    ],
)
def test_a_date_is_stated_only_where_the_fit_supports_it(model, parameters, is_stated):
    fit = SignalFit(model, weekly([100] * 20), parameters, "flu")
    assert ("7 Dec" in fit.text()) == is_stated
    assert (parameter_rows(parameters, [fit])[0].caveat in ("", "assumed")) == is_stated


def test_a_figure_with_no_interval_has_the_doubts_of_the_others():
    parameters = [StoredParameter("R0", 2.5, None, None, None, None), rate("alpha", "unidentified")]
    assert "2.5" not in SignalFit("eakf", weekly([100] * 20), parameters, "flu").text()


@pytest.mark.parametrize("direction", ["growing", "declining"])
def test_fading_beside_a_growing_trend_is_explained(direction):
    parameters = [dated("control", "2024-12-07"), rate("tau")]
    text = SignalFit("eakf", weekly([100] * 20, direction=direction), parameters, "flu").text()
    assert ("Reports can go on rising" in text) == (direction == "growing")
