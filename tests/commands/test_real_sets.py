import pytest


@pytest.mark.parametrize(
    ("source", "files", "args"),
    [
        ("nyt", "nyt/*.csv", []),
        ("cdc", "cdc/*.csv", []),
        ("jhu", "jhu/*_US.csv", ["--level", "county", "--set", "eakf.passes=1"]),
    ],
    ids=["nyt states", "cdc states", "counties"],
)
def test_under_one_fit_in_a_hundred_fails(cli, data, source, files, args):
    cli("ingest", "jhu", data / "jhu/UID_ISO_FIPS_LookUp_Table.csv")
    cli("ingest", source, *data.glob(files))
    cli("fit", *args)
    shares = cli.rows(
        "SELECT model, avg(status = 'failed') AS failed, avg(status = 'ok') AS ok FROM v_fits "
        "GROUP BY 1"
    )
    assert [row for row in shares if row[1] >= 0.01 or row[2] < 0.4] == []
