"""Invented epidemics. Each function fills its folder with a database and report/."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests.holds import export, ingest_at_night, scaled
from tests.samples import census_of, jhu_folder, winters, write_states
from tests.teams import submission, truth, weeks_after

STATES = ("Ohio", "Texas", "Utah", "Maine", "Iowa", "Idaho")
MODELS = 'workers = 1\nmodels = ["baseline", "damped", "renewal", "ensemble"]\n'
RULE = '[[alerts]]\nsignal = "{signal}"\nthreshold = {limit}\n'
WEEKS_INTO_SEASON = {"rise": 21, "peak": 26, "fall": 31, "trough": 46}


def fit(cli, settings="", replay=0):
    Path("epidb.toml").write_text(f"{MODELS}replay = {replay}\n{settings}")
    cli("fit", "--out", "report")


def write_regions(name, start, frequency, signal, by_region):
    length = len(next(iter(by_region.values())))
    table = pd.DataFrame(by_region, pd.date_range(start, periods=length, freq=frequency))
    rows = table.rename_axis("date").reset_index().melt("date", None, "region", signal)
    rows.to_csv(name, index=False)
    return name


def seasonal_states(weeks_into_last, seed):
    """Each has a size of its own, and its season comes up to three weeks early."""
    random = np.random.default_rng(seed)
    counts = {}
    for state in STATES:
        early, size = random.integers(4), random.choice([60, 400, 3000])
        years = random.uniform(0.6, 1.8, 5).tolist()
        weeks = winters(4, weeks_into_last + early, years, size, size / 40, random.integers(1e6))
        counts[state] = weeks[early:]
    return counts


def season(cli, seed, stage):
    counts = seasonal_states(WEEKS_INTO_SEASON[stage], seed)
    cli("ingest", "table", write_states(**counts, United_States=sum(counts.values())))
    rules = RULE.format(signal="flu_admissions", limit='"10/100k"')
    fit(cli, rules, replay=3 if stage in ("rise", "peak") else 0)


def daily_totals(cli, seed):
    cli("ingest", "jhu", jhu_folder(days=60))
    Path("epidb.toml").write_text(f"{MODELS}replay = 0\n{RULE.format(signal='cases', limit=5000)}")
    origin = pd.Timestamp("2020-03-31") + pd.Timedelta(days=5 * seed % 28)
    cli("fit", "--origin", origin.date(), "--out", "report")


def new_outbreak(cli, seed):
    random = np.random.default_rng(seed)
    days = np.arange(42)
    counts = {
        state: random.poisson(0.3 + np.exp(growth * (days - 14)))
        for state, growth in zip(STATES, (0.16, 0.1, 0), strict=False)
    }
    table = write_regions("measles.csv", "2024-03-01", "D", "measles_cases", counts)
    cli("ingest", "table", table, "--per-period")
    fit(cli)


def monthly(cli, seed):
    random = np.random.default_rng(seed)
    months = np.arange(78 + seed % 12)
    counts = {
        state: random.poisson(size * np.exp(np.sin(2 * np.pi * (months + shift) / 12)))
        for state, size, shift in zip(STATES, (900, 200, 40, 3), (0, 3, 6, 9), strict=False)
    }
    counts["Texas"][-1] *= 4
    cli("ingest", "table", write_regions("dengue.csv", "2012-01-31", "ME", "dengue_cases", counts))
    fit(cli, RULE.format(signal="dengue_cases", limit=300), replay=3)


def weather(cli, seed):
    """Cases follow the rain of two months before."""
    random = np.random.default_rng(seed)
    rain = {state: random.gamma(4, 25, 122).round(1) for state in STATES[:4]}
    counts = {state: random.poisson(100 * np.exp(mm[:-2] / 100)) for state, mm in rain.items()}
    rain = {state: mm[2:] for state, mm in rain.items()}
    cli("ingest", "table", write_regions("dengue.csv", "2010-01-31", "ME", "dengue_cases", counts))
    table = write_regions("rain.csv", "2010-01-31", "ME", "rainfall", rain)
    cli("ingest", "table", table, "--name", "weather", "--kind", "rainfall=measurement")
    fit(cli)


def rate_and_share(cli, seed):
    counts = seasonal_states(23, seed)
    shapes = {state: values / values.max() for state, values in list(counts.items())[:4]}
    rates = {state: (180 * shape).round(1) for state, shape in shapes.items()}
    shares = {state: (9 * shape).round(2) for state, shape in shapes.items()}
    cli("ingest", "table", write_states("rate.csv", "ili_rate", **rates), "--kind", "rate")
    cli("ingest", "table", write_states("ed.csv", "flu_ed_percent", **shares), "--name", "ed")
    fit(cli, RULE.format(signal="flu_ed_percent", limit=4) + "horizon = 2\n")


def occupancy(cli, seed):
    admitted = dict(list(seasonal_states(22, seed).items())[:3])
    present = {state: census_of(counts.astype(int), stay=2) for state, counts in admitted.items()}
    cli("ingest", "table", write_states(**admitted))
    cli("ingest", "table", write_states("beds.csv", "flu_inpatients", **present))
    beds = round(np.median([patients[-1] for patients in present.values()]) * 1.5)
    plans = f'[[capacities]]\nname = "Wards"\nsignal = "flu_inpatients"\nbeds = {beds}\n'
    plans += '[[scenarios]]\nname = "Masks"\nregion = "Ohio"\nsignal = "flu_admissions"\n'
    fit(cli, plans + "change = { transmission = 0.8 }\n")


def sparse(cli, seed):
    random = np.random.default_rng(seed)
    means = zip(STATES, (0, 0.1, 0.5, 1, 3, 8), strict=True)
    counts = {state: random.poisson(mean, 170) for state, mean in means}
    counts["Utah"][-1] = 7
    cli("ingest", "table", write_states("mumps.csv", "mumps_cases", **counts), "--per-period")
    fit(cli, RULE.format(signal="mumps_cases", limit=2))


def spent_spikes(cli, seed):
    """Each place's reports began at another time, and its last weeks hold a spike."""
    random = np.random.default_rng(seed)
    weeks_and_endings = {
        "Ohio": (30, [900, 60]),
        "Texas": (52, [900, *[20] * 12]),
        "Utah": (70, [300, 900, 60]),
        "Maine": (7, [25, 61, 180, 395, 417, 311, 118]),
        "Iowa": (40, [45, 50, 48, 0]),
    }
    counts = {}
    for state, (weeks, ending) in weeks_and_endings.items():
        usual = random.poisson(20, weeks - len(ending))
        counts[state] = np.concatenate([np.full(70 - weeks, np.nan), usual, ending])
    cli("ingest", "table", write_states("mumps.csv", "mumps_cases", **counts), "--per-period")
    fit(cli)


def longer_horizon(cli, seed):
    """The same data are fitted twice, the second time further ahead and by another model."""
    cli("ingest", "table", write_states(Ohio=seasonal_states(23, seed)["Ohio"]))
    cli("fit", "--model", "baseline")
    fit(cli, "horizon = 42\n")


def revised(cli, seed):
    """The newest two weeks of each release are incomplete. The last two releases are fitted."""
    counts = dict(list(seasonal_states(24, seed).items())[:4])
    final = pd.read_csv(write_states(**counts), parse_dates=["date"])
    releases = []
    for newest in sorted(set(final["date"]))[-10:]:
        release = final[final["date"] <= newest].assign(as_of=newest + pd.Timedelta(days=4))
        weeks_old = (newest - release["date"]).dt.days // 7
        shares = weeks_old.map({0: 0.7, 1: 0.9}).fillna(1)
        releases.append(release.assign(flu_admissions=(release["flu_admissions"] * shares).round()))
    for known in (releases[:-1], releases[-1:]):
        pd.concat(known).to_csv("flu.csv", index=False)
        cli("ingest", "table", "flu.csv")
        fit(cli, RULE.format(signal="flu_admissions", limit=250))


def gap_and_events(cli, seed):
    counts = seasonal_states(23, seed)
    counts["Ohio"][-1] = counts["Texas"][-3] = np.nan
    counts["Utah"][-1] = 0
    cli("ingest", "table", write_states(**counts))
    newest = pd.read_csv("flu.csv", parse_dates=["date"])["date"].max()
    start = newest - pd.Timedelta(days=6)
    Path("events.csv").write_text(
        "region,signal,start,end,kind,note\n"
        f"Maine,flu_admissions,{start:%F},{newest:%F},ignore,The laboratory was closed\n"
        f"Iowa,flu_admissions,{start:%F},{newest:%F},holiday,A long weekend\n"
    )
    cli("ingest", "events", "events.csv")
    rules = RULE.format(signal="flu_admissions", limit=250)
    fit(cli, rules + RULE.format(signal="flu_admissions", limit=5) + "horizon = 2\n")


def held_release(cli, seed):
    weeks = 30 + seed % 30
    ingest_at_night(export(weeks - 1))
    ingest_at_night(scaled(export(weeks), 100, "Ward C"))
    fit(cli)


def group(cli, seed):
    counts = dict(list(seasonal_states(28, seed).items())[:4])
    cli("ingest", "table", write_states(**counts))
    fit(cli, '[groups]\n"North" = ["Ohio", "Maine"]\n')


def other_teams(cli, seed):
    """Routine runs every other week, which later data score, beside a team's forecasts."""
    weeks = range(seed, seed + 8, 2)
    for week in weeks:
        truth(week).to_csv("truth.csv", index=False)
        cli("ingest", "table", "truth.csv", "--name", "nhsn", "--issued", weeks_after(week + 1))
        submission(week, bias=1.1).to_csv("Rival-model.csv", index=False)
        cli("ingest", "forecasts", "Rival-model.csv", "--model", "Rival-model")
        fit(cli)


def two_diseases(cli, seed):
    """With their sum, and a second source whose data end three weeks earlier."""
    for offset, disease in enumerate(("flu", "rsv")):
        counts = dict(list(seasonal_states(27, seed + offset).items())[:2])
        cli("ingest", "table", write_states(f"{disease}.csv", f"{disease}_admissions", **counts))
    cases = {state: values[:-3] for state, values in counts.items()}
    cli("ingest", "table", write_states("lab.csv", "norovirus_cases", **cases), "--name", "lab")
    settings = '[sums]\nrespiratory_admissions = ["flu_admissions", "rsv_admissions"]\n'
    fit(cli, settings + RULE.format(signal="norovirus_cases", limit=30))


CASES = {
    **{stage: partial(season, stage=stage) for stage in WEEKS_INTO_SEASON},
    **{
        case.__name__: case
        for case in (
            *(daily_totals, new_outbreak, monthly, rate_and_share, occupancy, sparse, revised),
            *(gap_and_events, held_release, group, weather, other_teams, two_diseases),
            *(spent_spikes, longer_horizon),
        )
    },
}
