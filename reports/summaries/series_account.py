"""Say why a series' newest value, trend, R(t) and forecast seem to disagree, where they do."""

from typing import NamedTuple

from epidb_reports.formats import capital
from epidb_reports.queries.situations import Situation, sign_of

VISIBLE = 1.15
"""A reader notices when two values differ by this factor."""
DEVIATIONS = 2.0
"""Two counts must also differ by this many standard deviations of counting noise."""


class Remark(NamedTuple):
    text: str
    is_important: bool
    """It changes how the level or the forecast is to be read, so the briefing gives it too."""


def disagreement(situation: Situation) -> str | None:
    """Where the forecast or R(t) points against the trend."""
    if situation.row.chance_growing is None:
        return None
    sentences = [_of_forecast(situation), _of_reproduction(situation)]
    return " ".join(filter(None, sentences)) or None


def remarks(situation: Situation) -> list[Remark]:
    """How the series was reported, what became of its headline, and what else may puzzle."""
    sentences = [f"{capital(note)}." for note in (situation.row.notes or "").splitlines()]
    growing = situation.row.chance_growing
    if situation.direction == "steady" and growing and (side := sign_of(growing)):
        course = "rise" if side > 0 else "fall"
        sentences.append(f"A {course} is likely, but one so slight that the trend is steady.")
    if _cleaning_sign(situation):
        sentences.append(
            f"With its reports evened out, the newest {situation.step.noun} would be about "
            f"{situation.show(situation.row.cleaned)}. The trend and the forecast go by that."
        )
    elif situation.row.chance_growing is not None:
        sentences += filter(None, [_of_newest_change(situation)])
    return [Remark(sentence, is_important=True) for sentence in sentences]


def _difference(situation: Situation, before: float | None, after: float | None) -> int:
    """1 if `after` is clearly the higher, -1 if it is clearly the lower, and else 0."""
    if before is None or after is None:
        return 0
    noise = DEVIATIONS * (before + after) ** 0.5 if situation.signal.kind.is_headcount else 0
    if after > max(before * VISIBLE, before + noise):
        return 1
    return -1 if before > max(after * VISIBLE, after + noise) else 0


def _are_opposite(sign: int, other_sign: int) -> bool:
    return {sign, other_sign} == {1, -1}


def _cleaning_sign(situation: Situation) -> int:
    """1 if cleaning clearly raised the newest step, -1 if it clearly lowered it, and else 0."""
    return _difference(situation, situation.row.value, situation.row.cleaned)


def _of_forecast(situation: Situation) -> str | None:
    row, trend, ahead = situation.row, situation.trend_sign, situation.forecast_sign
    if not ahead and trend and _difference(situation, row.value, row.last_value) == -trend:
        ahead = -trend
    if not ahead or ahead == trend:
        return None
    course, turn = ("a rise", "a trough") if ahead > 0 else ("a fall", "a peak")
    step = situation.step.noun
    if _cleaning_sign(situation) == ahead:
        side, cause = ("above", "low") if ahead > 0 else ("below", "high")
        return f"The forecast is {side} the newest {step} because reports were unusually {cause}."
    if trend:
        why = "It looks further ahead."
        if row.trend_from != "forecast":
            why = "This trend comes from the reports alone."
        return f"The forecast disagrees with the trend: it expects {turn} and then {course}. {why}"
    return (
        f"There is no clear rise or fall now, but the forecast expects {course} "
        f"by {situation.when(row.last_date)}."
    )


def _of_reproduction(situation: Situation) -> str | None:
    rt, above = situation.reproduction, situation.rt.get("chance_Rt_above_1")
    if not rt or not above or rt.lower is None or rt.upper is None:
        return None
    side = "above" if above.value > 0.5 else "below"
    trend = situation.trend_sign
    why = "it looks further back"
    if situation.row.trend_from == "forecast":
        why = "it describes the reports so far, and the trend also looks ahead"
    if _are_opposite(sign_of(above.value), trend):
        return f"R(t) is still {side} 1, against the trend: {why}."
    if not trend and not rt.lower <= 1 <= rt.upper:
        return f"R(t) is {side} 1, although the trend is {situation.direction}: {why}."
    return None


def _of_newest_change(situation: Situation) -> str | None:
    """Incomplete steps are left alone, since the one before the newest is known as reported."""
    before = float(situation.history(2)[0])
    change = _difference(situation, before, situation.row.value)
    moved_while_steady = change != 0 and situation.direction == "steady"
    is_against = _are_opposite(change, situation.trend_sign) or moved_while_steady
    if not is_against or (change > 0 and situation.is_incomplete) or situation.is_marked(steps=2):
        return None
    step = situation.step.noun
    side = "above" if change > 0 else "below"
    why = f"several {step}s of reports"
    if situation.row.trend_from == "forecast":
        why = f"the forecast as well as the {step}s before"
    return (
        f"The newest {step} is {side} the {situation.show(before)} of the {step} before, "
        f"but the trend rests on {why}."
    )
