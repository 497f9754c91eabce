"""Print a run's alerts."""

from epidb_flows.cli.printing import PRINTERS, print_table
from epidb_flows.progress import say
from epidb_reports.formats import number
from epidb_reports.queries.triage import COLUMNS, Triage, by_chance_text

NAMES = ("rank", "name", "source", "signal", "steps")
AMOUNTS = ("observed", "expected", "excess", "ratio", "score")
BY_CHANCE = "as_strong_by_chance"


def print_triage(triage: Triage, style: str) -> None:
    """As CSV or JSON, standard output has the ranked rows alone."""
    records = triage.records()
    tell = print if style == "table" else say
    for source in triage.sources:
        if source.retracted:
            tell(f"The alerts of {source.name} rest on a retracted release. Do not act on them.")
    for alert in triage.unranked:
        tell(f"{alert.badge}. {alert.sentence}" if alert.badge else alert.sentence)
    for line in filter(None, [triage.causes_line, triage.chance_line, triage.history_line]):
        tell(line)
    if style != "table":
        PRINTERS[style](COLUMNS, [list(record.values()) for record in records])
    elif records:
        rows = [
            [
                *(record[name] for name in NAMES),
                *(number(record[name]) for name in AMOUNTS),
                by_chance_text(record[BY_CHANCE]).rjust(len(BY_CHANCE)),
                record["met_since"],
            ]
            for record in records
        ]
        print()
        print_table([*NAMES, *AMOUNTS, BY_CHANCE, "met_since"], rows)
    for paragraph in _notes(triage):
        tell("\n".join(["", *paragraph]) if style == "table" else "\n".join(paragraph))


def _notes(triage: Triage) -> list[list[str]]:
    """The lines of each paragraph that follows the table."""
    caveats = []
    for rank, alert in enumerate(triage.ranked, 1):
        if note := alert.table_note:
            caveats.append(f"{rank}. {alert.place}: {note}")
    past = triage.past
    unjudged = [past.unjudged_line, *(f"- {alarm.sentence}" for alarm in past.unjudged)]
    ended = [past.ended_line, *(f"- {alarm.sentence}" for alarm in past.watched)]
    return [paragraph for paragraph in (caveats, unjudged, ended) if any(paragraph)]
