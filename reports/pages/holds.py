"""What pages say of a release that is held."""

from collections.abc import Sequence
from dataclasses import replace

from epidb.store.data.holds import Hold
from epidb_reports.formats import long_date
from epidb_reports.summaries.series_notes import PlainWords


def describe_hold(hold: Hold, words: PlainWords) -> str:
    return words.around(hold.summary(long_date(hold.held_at.date())), hold.file.name)


def region_warnings(
    holds: Sequence[Hold], source: str, region: str, words: PlainWords
) -> list[str]:
    """Of the holds that keep any of a region's data back, with that region's own reasons first."""
    warnings = []
    for hold in holds:
        suspicions = hold.verdict.suspicions
        about_region = [suspicion for suspicion in suspicions if suspicion.region in (region, None)]
        if hold.source == source and (about_region or hold.verdict.is_whole):
            verdict = replace(hold.verdict, suspicions=about_region or suspicions)
            warnings.append(describe_hold(replace(hold, verdict=verdict), words))
    return warnings
