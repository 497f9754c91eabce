"""An alert in a line, for the briefing. `AlertText` tells it in full."""

from epidb.wording import counted
from epidb_reports.formats import chance, roughly
from epidb_reports.queries.alert_text import CLEAR_FALL, AlertText
from epidb_reports.queries.rule_limits import passed_above

AS_MULTIPLE = 1.5
"""From this ratio on, a value is called so many times its limit."""


def brief_text(text: AlertText) -> str:
    """What follows the place's name. It does not date the newest step."""
    row = text.row
    if row.kind == "growth":
        before = roughly(row.threshold, text.signal.kind)
        return (
            f"{text.what} reached {_newest(text)}, up from {before} a "
            f"{text.step.noun}. This looks like a new outbreak."
        )
    if row.priority is None:
        return _of_rule(text)
    doubt = " It may be due to reporting." if text.may_be_reporting else ""
    return _of_alarm(text) + _of_newest_step(text) + doubt


def _newest(text: AlertText) -> str:
    """Of daily reports, a week's sum could be taken for a day's count or a running total."""
    value = text.estimated(text.row.value)
    return f"{value} in a week" if text.members[0].span > 1 else value


def _of_rule(text: AlertText) -> str:
    row = text.row
    limit = f"your limit of {text.limit}"
    if row.horizon:
        passing = f"{text.what} will be above {limit} in {text.when}"
        return f"the chance is {chance(row.probability)} that {passing}."
    if row.probability < 1:
        return f"the chance is {chance(row.probability)} that {text.what} stood above {limit}."
    excess = _excess(row.value, passed_above(row.threshold, text.members[0]))
    return f"{text.what} stood at {_newest(text)}, {excess} {limit}."


def _excess(value: float, limit: float) -> str:
    """The words before the limit."""
    if not limit:
        return "above"
    if value / limit >= AS_MULTIPLE:
        return f"{value / limit:,.1f} times"
    share_above = round(value / limit - 1, 2)
    return f"{share_above:.0%} above" if share_above else "just above"


def _of_alarm(text: AlertText) -> str:
    """Or of a cluster."""
    row = text.row
    verb = "totalled" if text.signal.kind.is_count else "averaged"
    over = f" over {counted(row.step_count, text.step.noun)}" if row.step_count > 1 else ""
    if row.kind == "cluster":
        regions = counted(len(text.members), "region")
        observed, expected = f"in {regions} {verb} {text.show(row.value)}", row.expected
    elif over:
        observed, expected = f"{verb} {text.estimated(row.steps_observed)}", row.steps_expected
    else:
        observed, expected = f"reached {_newest(text)}", row.expected
    assert expected is not None
    usual = roughly(expected, text.signal.kind)
    return f"{text.what} {observed}{over}, where {usual} would be expected."


def _of_newest_step(text: AlertText) -> str:
    """A figure of several steps may hide that the rise is over."""
    row = text.row
    if row.step_count == 1:
        return ""
    newest = f" The newest {text.step.noun}"
    if row.kind == "cluster":
        values = [member.newest for member in text.members if member.newest is not None]
        if len(values) < len(text.members):
            return ""
        if text.signal.kind.is_count:
            return f"{newest} totalled {text.show(sum(values))}."
        return f"{newest} averaged {text.show(sum(values) / len(values))}."
    fall = row.fall_from_peak
    down = f", down {fall:.0%} from its high" if fall >= CLEAR_FALL else ""
    return f"{newest} had {text.estimated(row.value)}{down}."
