"""Where a Socrata portal keeps a data set. Sources name it without importing `requests`."""


def resource_path(dataset: str) -> str:
    return f"resource/{dataset}.json"
