"""The sources' names as a reader meets them."""

TITLES = {
    "jhu": "Johns Hopkins",
    "nyt": "New York Times",
    "cdc": "CDC",
    "nhsn": "CDC hospital reports",
    "nssp": "CDC emergency visits",
    "fluview": "CDC FluView",
    "erviss": "ECDC",
    "who": "WHO",
    "nhc": "China's National Health Commission",
}


def source_title(name: str) -> str:
    """A user's own source, or a plug-in's, keeps the name that it was given."""
    return TITLES.get(name, name)
