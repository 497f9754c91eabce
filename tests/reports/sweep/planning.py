"""The Planning page, and the briefing's line on beds."""

from tests.reports.sweep.figures import is_same, number, shows, shows_chance
from tests.reports.sweep.grammar import Grammar, read_date
from tests.reports.sweep.pages import table_rows, texts, words

PAGE = "planning.html"
BEDS = Grammar()
CAPACITY = Grammar()
AT_RISK = 0.25
"""With this chance of being passed, a capacity is worth telling of."""


def answered(report):
    return report.of_runs("v_capacities", "status = 'ok'")


def at_risk(report):
    return [row for row in answered(report) if row["chance_passed"] >= AT_RISK]


def capacity_of(report, place, name):
    rows = [row for row in answered(report) if report.regions[row["region"]]["name"] == place]
    capacity = next(row for row in rows if row["name"] == name)
    days = report.by_series("v_beds")[capacity["source"], capacity["region"], capacity["signal"]]
    days = sorted((day for day in days if day["name"] == name), key=lambda day: day["horizon"])
    return capacity | {"days": days}


def check_planning(report):
    if not (report.folder / PAGE).exists():
        return
    page, problems = report.page(PAGE), report.problems
    for text in texts(page.soup, "p.lead"):
        BEDS.check(problems, PAGE, text, report)
    tables = page.markup.split("<summary>By date")[1:]
    for section, table in zip(page.soup.select("section:has(details)"), tables, strict=True):
        name = section.h3.a.next_sibling.strip(": ")
        capacity = capacity_of(report, words(section.h3.a), name)
        CAPACITY.check(problems, PAGE, words(section.p), capacity)
        with problems.at(PAGE, words(section.h3)):
            check_by_date(report, capacity, table_rows(table))
    summaries = " ".join(row["summary"] or "" for row in report.of_runs("v_what_ifs"))
    for text in texts(page.soup, "section:not(:has(details)) > p:not(.alert, :has(a))"):
        with problems.at(PAGE, text):
            figures = [word for word in text.split() if any(map(str.isdigit, word))]
            assert all(figure in summaries for figure in figures)


def check_by_date(report, capacity, table):
    lines = report.csv("csv/planning-capacities.csv")
    lines = [
        line for line in lines if all(line[key] == capacity[key] for key in ("region", "name"))
    ]
    for cells, line, day in zip(table, lines[1:], capacity["days"][1:], strict=True):
        date, patients, above, passed = cells.values()
        assert read_date(date) == line["date"] == day["target_date"]
        assert shows(patients.split()[0], day["patients"])
        assert is_same(line["patients"], day["patients"])
        assert shows_chance(above, day["chance_above"])
        assert shows_chance(passed, day["chance_passed"])
        assert day["chance_above"] <= day["chance_passed"]


@BEDS.reads(
    "Of {count} capacities with an answer, {count} «has|have» a chance of 25% or more of being "
    "passed within the forecast."
)
def verdict(report, total, count):
    assert (total, count) == (len(answered(report)), len(at_risk(report)))


@BEDS.reads(
    "Beds. {text} ({text}) «is already above its {number} beds|may pass its {number} beds by "
    "{date} ({chance} chance)».[ {count} more may be passed too.]"
)
def worst(report, place, name, passed_beds, beds, day, chance, others):
    capacity = capacity_of(report, place, name)
    assert capacity["chance_passed"] == max(row["chance_passed"] for row in answered(report))
    assert (others or 0) == len(at_risk(report)) - 1
    if passed_beds:
        assert capacity["days"][0]["patients"] > number(passed_beds) == capacity["beds"]
    else:
        passing(capacity, beds, day, chance)


@BEDS.reads("[Beds. ]{count} capacit«y|ies» could not be checked.")
def unanswered(report, count):
    assert count == len(report.of_runs("v_capacities", "status <> 'ok'"))


@CAPACITY.reads("The chance of passing {number} bed[s] by {date} is {chance}.")
def passing(capacity, beds, day, chance):
    assert shows(beds, capacity["beds"])
    assert day == capacity["last_date"]
    assert shows_chance(chance, capacity["chance_passed"])


@CAPACITY.reads(
    "The capacity of {number} bed[s] is already passed, with [an estimated ]{number} patients on "
    "{date}. The chance that it is still passed on {date} is {chance}."
)
def passed(capacity, beds, patients, today, last, chance):
    assert number(patients) > number(beds) == capacity["beds"]
    assert shows(patients, capacity["patients"])
    assert (today, last) == (capacity["origin"], capacity["last_date"])
    assert shows_chance(chance, capacity["days"][-1]["chance_above"])


@CAPACITY.reads(
    "The peak need is {number} (95% interval {number} to {number}), «and has most likely been "
    "reached|«around|on» {date}[, and it may go on rising after that]»."
)
def peak_need(capacity, peak, lower, upper, day):
    assert shows(peak, capacity["peak"])
    assert shows(lower, capacity["peak_lower"])
    assert shows(upper, capacity["peak_upper"])
    assert (day or capacity["origin"]) == capacity["peak_date"]
    assert (capacity["peak"] > capacity["beds"]) == (capacity["chance_passed"] > 0.5)
