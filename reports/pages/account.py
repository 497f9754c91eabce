"""The account of a series, as plain sentences."""

from epidb_reports.queries.situations import Situation
from epidb_reports.summaries import series_account

disagreement = series_account.disagreement


def remarks(situation: Situation) -> list[str]:
    return [remark.text for remark in series_account.remarks(situation)]
