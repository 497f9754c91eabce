from tests.samples import jhu_folder

LABELS = ("fit_notes", "parameter_labels", "curve_labels")


def test_repeated_labels_are_stored_once_and_go_with_their_last_run(cli, url, monkeypatch):
    def counts():
        return [cli.value(f"SELECT count(*) FROM {table}") for table in LABELS]

    def shown(run):
        queries = (
            "SELECT region, notes FROM v_fits",
            "SELECT region, name, flag, value FROM v_parameters",
            "SELECT region, name, date, value, lower FROM v_series",
        )
        return [set(cli.rows(f"{query} WHERE run_id = {run}")) for query in queries]

    cli("ingest", "jhu", jhu_folder(days=40))
    cli("fit", "--model", "rt")
    once = counts()
    cli("fit", "--model", "rt")
    assert all(once)
    assert counts() == once

    monkeypatch.setattr("epidb.store.results.labels.MOST_SEARCHED", 1)
    cli("fit", "--model", "rt")
    assert sum(counts()) > sum(once)
    first = shown(1)
    cli("db", "prune", "--keep", 1)
    assert counts() == once
    assert shown(3) == first
