"""The models' names as a reader meets them."""

TITLES = {
    "ensemble": "Ensemble",
    "learned": "Learned from past epidemics",
    "boosted": "Boosted trees",
    "autoregression": "Autoregression",
    "damped": "Damped trend",
    "seasonal": "Seasonal pattern",
    "outbreak": "Learned from outbreaks",
    "renewal": "Renewal",
    "baseline": "No change (baseline)",
    "rt": "R(t)",
    "fatality": "Fatality",
    "sir": "SIR",
    "suir": "SUIR",
    "seird": "SEIRD",
    "saiuhr": "SAIUHR",
    "seaiuhr": "SEAIUHR",
    "eakf": "EAKF",
}


def model_title(name: str) -> str:
    """A plug-in's model and another team's keep the name that they were given."""
    return TITLES.get(name, name)
