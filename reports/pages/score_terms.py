"""What the Models page's terms mean."""

from epidb_reports.summaries import verdicts

TERMS = {
    "Score": (
        "The weighted interval score (WIS). It is a forecast's distance from the outcome, with a "
        "penalty for ranges that are too wide or that miss. It is in the data's own units, so "
        "large regions count most. Lower is better."
    ),
    "Against no change": (
        "A model's score beside that of assuming that the latest value stays as it is, for the "
        "same regions and dates. “20% better” is a score that is 20% lower."
    ),
    "In 95% range, in 50% range": (
        "How often the outcome fell within the range that the forecast gave that chance. Honest "
        "ranges hold about 95% and 50% of the outcomes."
    ),
    "Relative skill": (
        "The order of the table. Each two models are compared on just the forecasts that both "
        "made. Under 1 is better than the typical model."
    ),
    "The verdict": (
        "It is of the model whose forecast most regions show, whose row is highlighted. "
        f"It needs {verdicts.FEWEST_SPELLS} dates at least {verdicts.SPELL_DAYS} days apart, and "
        f"gives only early signs until there are {verdicts.MANY_SPELLS}. “Better” and “worse” "
        f"need a difference of {verdicts.LEAST_GAIN}% or more that is steady from date to date. "
        f"The 95% ranges are too narrow if they held under {verdicts.NARROW_UNDER}% of the "
        f"outcomes, and too wide if they held over {verdicts.WIDE_OVER}% and the 50% ranges over "
        f"{verdicts.WIDE_OVER_AT_50}%."
    ),
    "Routine runs, backtests, replay and experiments": (
        "Four samples, which are never pooled. Routine runs use the newest data, so their "
        "forecasts are made in real time unless they have hindsight. "
        "Backtests forecast from past dates, and a replay is a small backtest that stands in until "
        "there are other scores. Experiments are trial runs. The verdict rests on the first of "
        "these that has any scores."
    ),
    "Hindsight": (
        "The forecast used data that were revised or issued later, or a model that was trained on "
        "later data. That can flatter it."
    ),
    "Waiting for complete data": (
        "While reports for a period are still coming in, a forecast of it would look too high. It "
        "is counted once the period has filled up."
    ),
    "Error": (
        "The distance of the central forecast from the outcome, as a share of the outcome. It is "
        "large where counts are small."
    ),
    "Log score, too high, too low": (
        "The log score is the score of the logarithms, in which small regions count as much as "
        "large ones. The other two are the shares of the score that came from forecasting too "
        "high and too low."
    ),
}
TEAM_TERMS = {
    "Against the ensemble": (
        "A model's score beside that of epidb's ensemble, on the forecasts that both made."
    ),
    "Share of tasks": (
        "A task is one region and one period ahead of one date. This is the model's number of "
        "them, as a share of the most that any model has."
    ),
}
