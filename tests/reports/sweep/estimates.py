"""What a region's page says of each model's estimates."""

from typing import NamedTuple

from tests.reports.sweep.figures import rounds_to
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.pages import words
from tests.reports.sweep.series import Series

ESTIMATES = Grammar()
SHARE_OR_NUMBER = "{number}[ (assumed)| ({number} to {number})]"
MEANINGS = {
    "Over the last week, cases doubled every {} days.": "doubling_time",
    "Over the last week, cases halved every {} days.": "halving_time",
    "Among those infected last week, most of whom are not yet reported, each case infects {} "
    "others.": "Rt_by_infection",
    "Each day, {} of the undiagnosed are diagnosed.": "epsilon",
    "Of those diagnosed, {} are isolated.": "lambda",
    "Each day, {} of «diagnosed cases|the infectious» recover or die.": "gamma",
    "The wave can reach {} people.": "S0",
    "«In the first stage that it fitted|Before any fading», each case infected {} others.": "R0",
    "Each case then infected {} others.": "R0",
    "Of those infected, {} die.": "alpha",
    "Of all infections, {} are confirmed.": "alpha",
    "Of those infected, {} show in this signal.": "ascertainment",
    "Early on, cases grew at a rate of {} a day.": "b",
    "Transmission began to fade {} days into that growth.": "T",
    "Transmission fades at a rate of {} a day.": "delta",
    "On the last day that the reports show, each case infected {} others.": "R_settled",
    "Each day's transmission is {} of the day before's.": "tau",
}
"""By its sentence, the quantity in `v_parameters`."""


class Fit(NamedTuple):
    series: Series
    parameters: dict
    text: str


def check_estimates(series, section):
    for article in section.select("article"):
        model = words(article.h3).partition(":")[0].lower()
        rows = [row for row in series.rows("v_parameters") if row["model"] == model]
        fit = Fit(series, {row["quantity"]: row for row in rows}, words(article.select("p")[-1]))
        ESTIMATES.check(series.report.problems, series.link, fit.text, fit)


def checker_of(quantity):
    def estimate(fit, *figures):
        row = fit.parameters[quantity]
        assert row["flag"] in (None, "fixed")
        for figure, column in zip(figures, ("value", "lower", "upper"), strict=True):
            if figure:
                assert rounds_to(figure, row[column] * (100 if figure.endswith("%") else 1))
        if quantity in ("halving_time", "T"):
            check_direction(fit, -1)
        elif quantity == "doubling_time":
            check_direction(fit, 1)

    return estimate


def check_direction(fit, sign):
    """An estimate that points against the trend needs a sentence that says why it may."""
    is_reconciled = "trend above" in fit.text or "Reports can go on rising" in fit.text
    assert fit.series.trend_sign != -sign or is_reconciled


for sentence, quantity in MEANINGS.items():
    ESTIMATES.reads(sentence.replace("{}", SHARE_OR_NUMBER))(checker_of(quantity))


def check_date(fit, quantity, day):
    assert day == fit.parameters[quantity]["date"] <= fit.series.origin
    assert not fit.parameters[quantity]["flag"]


@ESTIMATES.reads("Traced back, the wave's early growth began around {date}.")
def start(fit, day):
    check_date(fit, "start", day)
    assert day != fit.parameters["growth_start"]["date"]


@ESTIMATES.reads("The reports show infections up to {date}; later ones are not yet reported.")
def settled(fit, day):
    check_date(fit, "settled", day)


@ESTIMATES.reads("Transmission began to fade around {date}.")
def control(fit, day):
    check_date(fit, "control", day)
    check_direction(fit, -1)
    assert not fit.parameters["tau"]["flag"]


@ESTIMATES.reads("These data do not pin down {text}.")
def not_pinned_down(fit, subjects):
    assert any(row["flag"] or row["date"] for row in fit.parameters.values())


@ESTIMATES.reads("That differs from the trend above, which {text}.")
@ESTIMATES.reads("The trend above differs, as {text}.")
@ESTIMATES.reads("Reports can go on rising long after that, until {text}.")
def against_trend(fit, reason):
    assert fit.series.trend_sign
