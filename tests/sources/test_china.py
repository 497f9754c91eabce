import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.server import status

VALUES = "SELECT region, signal, date, value FROM v_observations ORDER BY 1, 2, 3"
NATIONAL = (
    "5月2日0—24时，新增死亡病例1例。境外输入累计确诊病例9例。截至5月2日24时，累计报告境外输入确诊病例9例。\n"
    "截至5月2日24时，据31个省（自治区、直辖市）报告，现有确诊病例70例（其中重症病例5例），累计治愈出院病例900例，"
    "累计死亡病例30例，累计报告确诊病例1000例（某省核减2例）。累计追踪到密切接触者8人。湖北累计确诊病例600例。"
)
TOTALS = [
    ("CN", "cases", "2020-05-02", 1000),
    ("CN", "deaths", "2020-05-02", 30),
    ("CN", "recovered", "2020-05-02", 900),
]
TABLE = (
    "date,country,countryCode,province,provinceCode,city,cityCode,confirmed,suspected,cured,dead\n"
)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("2020-05-03.txt", NATIONAL.encode()),
        ("2020-05-03.txt", NATIONAL.replace("1000", "１,０００\u3000").encode("gb18030")),
        (
            "page.html",
            f"<html><script>x='截至'</script><p>发布时间：2020-05-03</p><p>{NATIONAL.replace('1000', '<b>10</b>00')}</p>".encode(),
        ),
    ],
    ids=["text", "wide digits", "web page"],
)
def test_a_bulletin_gives_the_national_totals_for_the_day_it_reports(cli, name, content):
    Path(name).write_bytes(content)
    cli("ingest", "nhc", name)
    assert cli.rows(VALUES) == TOTALS
    assert cli.value("SELECT max(issued) FROM v_observations") == "2020-05-03"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("saved.txt", NATIONAL, "pass --year"),
        ("2020-09-03.txt", NATIONAL, "it reports 2020-05-02"),
        (
            "2020-05-03.txt",
            NATIONAL.replace("病例30例", "病例三十例"),
            "cumulative deaths is not understood",
        ),
        (
            "2020-05-03.txt",
            NATIONAL.partition("1000")[0] + "10",
            "cumulative cases is not understood",
        ),
        (
            "2020-05-03.html",
            "<html><body>412 Precondition Failed</body></html>",
            "no statement of national totals",
        ),
    ],
    ids=range(5),
)
def test_what_is_not_understood_is_reported(cli, name, text, message):
    Path(name).write_text(text)
    assert message in cli.error("ingest", "nhc", name)


def test_the_site_refuses_scripts(cli, server):
    assert "HTTP 412" in cli.error("ingest", "nhc")
    server.faults = [status(412)]
    assert "save them as text or HTML" in cli.error(
        "ingest", "nhc", f"{server.url}/page.shtml", code=1
    )


def test_the_tables_city_rows_are_moved_to_the_day_they_report(cli):
    city = [(6, 10, 0), (7, 10, 2), (8, 15, 3)]
    Path("Wuhan-2019-nCoV.csv").write_text(
        TABLE
        + "".join(
            f"2020-02-0{d},中国,CN,湖北省,420000,武汉市,420100,{n},0,{r},1\n" for d, n, r in city
        )
        + "2020-02-08,中国,CN,湖北省,420000,未公布来源,,7,0,0,0\n2020-02-08,,波黑,,,,,1,0,0,0\n"
        + "2020-02-08,中国,CN,北京市,110000,,,5,0,0,0\n2020-02-08,中国,CN,北京市,110000,朝阳区,110105,2,0,0,0\n"
        + "2020-02-08,中国,CN,,,,,99,0,0,0\n"
    )
    assert "2 rows for other countries or places with no code" in cli("ingest", "nhc", ".").out
    assert cli.rows(
        "SELECT region, name, level, date, value FROM v_observations JOIN v_regions USING "
        "(region) WHERE signal = 'cases' ORDER BY 1, 4"
    ) == [
        ("CN-110000", "Beijing", "state", "2020-02-08", 5),
        ("CN-110105", "Chaoyang", "county", "2020-02-07", 2),
        ("CN-420100", "Wuhan", "city", "2020-02-06", 10),
        ("CN-420100", "Wuhan", "city", "2020-02-07", 15),
        ("CN-ALL", "China with Hong Kong, Macau and Taiwan", "aggregate", "2020-02-08", 99),
    ]
    assert [row[2:] for row in cli.rows(VALUES) if row[:2] == ("CN-420100", "recovered")] == [
        ("2020-02-06", 2),
        ("2020-02-07", 3),
    ]


def test_cities_given_by_name_wait_for_their_codes_and_get_the_right_units(cli):
    Path("snapshot_data.csv").write_text(
        "City,POP,GDP,>60yr%,BED,DOC,Area\nShamen,400.5,6000,0.1,4,3,1700\nSuzhou,1000,19000,0.2,5,3,8000\nSuzhou,500,2000,0.2,4,2,9000\n"
    )
    assert "ChinaAreaCode" in cli.error("ingest", "covariates", "snapshot_data.csv")
    Path("ChinaAreaCode.csv").write_text("code,name\n350200,厦门市\n341300,宿州市\n320500,苏州市\n")
    cli("ingest", "nhc", "ChinaAreaCode.csv")
    cli("ingest", "covariates", "snapshot_data.csv")
    assert cli.rows("SELECT region, value FROM v_covariates WHERE name IN ('gdp', 'population') ORDER BY 1, 2") == [
        ("CN-320500", 1e7), ("CN-320500", 1.9e12), ("CN-341300", 5e6), ("CN-341300", 2e11), ("CN-350200", 4_005_000), ("CN-350200", 6e11),
    ]  # fmt: skip


def test_every_real_bulletin_gives_totals_that_it_states(cli, data):
    cli("ingest", "nhc", data / "nhc/bulletins")
    stored = {row[:3]: row[3] for row in cli.rows(VALUES)}
    paths = sorted((data / "nhc/bulletins").glob("*.txt"))
    assert len(paths) == 116
    for path in (path for path in paths if path.stem >= "2020-01-21"):
        text, day = (
            re.sub(r"\s", "", path.read_text()),
            str(date.fromisoformat(path.stem) - timedelta(1)),
        )
        for signal, word, since in (
            ("cases", "确诊", "01-21"),
            ("deaths", "死亡", "01-22"),
            ("recovered", "出院", "01-24"),
        ):
            if path.stem >= f"2020-{since}":
                assert re.search(f"{word}(病例)?{stored['CN', signal, day]}例", text), path
    cases = [
        value for (code, signal, _), value in stored.items() if (code, signal) == ("CN", "cases")
    ]
    assert cases == sorted(set(cases))  # no figure for Hubei or for imported cases slipped in
    assert [stored["CN", s, "2020-04-17"] for s in ("deaths", "recovered")] == [4632, 77_029]
    assert (stored["CN", "cases", "2020-02-12"], stored["CN-420100", "cases", "2020-01-16"]) == (
        59_804,
        45,
    )


def test_the_real_table_and_covariates(cli, data):
    cli("ingest", "nhc", data / "nhc")
    folders = [data / "covariates" / name for name in ("envcausal", "", "darksky")]
    assert "no one region" not in cli("ingest", "covariates", *folders).out
    cases = (
        "SELECT value FROM v_observations WHERE signal = 'cases' AND region = '{}' AND date = '{}'"
    )
    assert cli.value(cases.format("CN-420100", "2020-02-12")) == 32_994
    assert cli.value(cases.format("CN-ALL", "2020-03-31")) == 82_631
    facts = {
        (region, name): value for region, name, value in cli.rows("SELECT * FROM v_covariates")
    }
    assert facts["CN-420100", "population"] == 10_914_000
    assert facts["CN-110000", "gdp"] == 35_371.3e8
    assert round(facts["CN-330300", "gdp_urban"] / 1e9) == 218
    assert (
        facts["CN-440300", "registered_population"] == 4_350_000 < facts["CN-440300", "population"]
    )
    assert ("CN-540300", "gdp_urban") in facts  # Qamdo, whose code is given as -1
    assert cli.value("SELECT min(value) FROM v_observations WHERE source = 'covariates'") > -100
    cli("fit", "--level", "city", "--origin", "2020-02-20")
    assert cli.value("SELECT avg(status = 'failed') FROM v_fits") < 0.01
