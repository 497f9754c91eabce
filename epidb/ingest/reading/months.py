"""The names of the months."""

import re
from functools import lru_cache

MONTHS_IN_YEAR = 12
DAYS_IN_YEAR = 365.25
"""On average, which is close enough to place a date or a week within its year."""
SHORTEST_NAME = 3
"""Letters. A name may be cut to so many."""
NAMES = {
    "English": "january february march april may june july august september october november "
    "december",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre "
    "diciembre",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro "
    "dezembro",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre "
    "décembre",
    "German": "januar februar märz april mai juni juli august september oktober november dezember",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre "
    "novembre dicembre",
    "Dutch": "januari februari maart april mei juni juli augustus september oktober november "
    "december",
    "Indonesian": "januari februari maret april mei juni juli agustus september oktober november "
    "desember",
}
OTHER_SPELLINGS = {"mrt": 3, "mrz": 3, "marco": 3, "fevrier": 2, "aout": 8, "setiembre": 9}


@lru_cache(maxsize=2**12)
def month_number(cell: str) -> int | None:
    """Of a month's number, or the start of its name."""
    cell = re.sub(r"\.0?$|[月월]$", "", cell.strip().lower())
    if cell.isdecimal():
        return int(cell) if 1 <= int(cell) <= MONTHS_IN_YEAR else None
    months = {
        number
        for names in NAMES.values()
        for number, name in enumerate(names.split(), 1)
        if len(cell) >= SHORTEST_NAME and name.startswith(cell)
    }
    return months.pop() if len(months) == 1 else OTHER_SPELLINGS.get(cell)


def month_in_date(word: str) -> int | None:
    """Between a day and a year, a word that begins like an English month is a misspelt one."""
    english = [name[:SHORTEST_NAME] for name in NAMES["English"].split()]
    start = word[:SHORTEST_NAME]
    return english.index(start) + 1 if start in english else month_number(word)
