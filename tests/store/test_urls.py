"""A mistyped database URL is refused, makes no file, and is never repeated."""

import json
import traceback
from pathlib import Path

import pytest

import epidb
from epidb.errors import InputError
from epidb.ingest.addresses import public_url
from epidb.store.urls import parse_url, public_name
from tests.samples import write_table

SECRET = "hunter2"
START = "does not begin with postgresql://"
MISTYPED = {
    "postgresql:/u:hunter2@127.0.0.1/db": START,
    "postgresql:/u:hunter2@127.0.0.1/epi.db": START,
    "postgresql:u:hunter2@127.0.0.1/db": START,
    "postgres//u:hunter2@127.0.0.1/db": START,
    "postgresql/u:hunter2@127.0.0.1/db": START,
    "postgresql;//u:hunter2@127.0.0.1/db": START,
    "postgresql:\\\\u:hunter2@127.0.0.1\\db": START,
    "postgresql::/u;hunter2@127.0.0.1/db": START,
    "postgresql: //u:hunter2@127.0.0.1/db": START,
    "postgrse://u:hunter2@127.0.0.1/db": START,
    "postgrse:/u:hunter2@127.0.0.1/db": START,
    "postgresql:/127.0.0.1/db": START,
    "postgresql:/127.0.0.1/db?pasword=hunter2": START,
    "//u:hunter2@127.0.0.1/db": START,
    "://u:hunter2@127.0.0.1/db": START,
    "u:hunter2@127.0.0.1/db": START,
    "u:hunter2@127.0.0.1": START,
    "u:hunter2://x@127.0.0.1/db": START,
    "127.0.0.1:5432/db": START,
    "EPIDB_URL=postgresql://u:hunter2@127.0.0.1/db": START,
    "data/postgresql:/u:hunter2@127.0.0.1/db": START,
    " postgresql://u:hunter2@127.0.0.1/db": "begins with a space",
    "'postgresql://u:hunter2@127.0.0.1/db'": "quotes",
    '"postgresql:/u:hunter2@127.0.0.1/db"': "quotes",
    "postgresql://u:hunter2@127.0.0.1/db'": "ends with a space or a quote",
    "jdbc:postgresql://127.0.0.1/db?user=u&password=hunter2": "jdbc:",
    "PostgreSQL://u:hunter2@127.0.0.1/db": "small letters",
    "mysql+pymysql://u:hunter2@127.0.0.1/db": "'mysql' is not supported",
    "host=127.0.0.1 user=u password=hunter2": "keywords",
    "host=127.0.0.1 dbname=db": "keywords",
    "password = hunter2 dbname = db": "keywords",
    "Server=127.0.0.1;Uid=u;Pwd=hunter2": "keywords",
    "postgresql://u;hunter2@127.0.0.1/db": "separated by a colon",
    "postgresql://u hunter2@127.0.0.1/db": "separated by a colon",
    "postgresql://u/hunter2@127.0.0.1/db": "%40",
    "postgresql:///u:hunter2@127.0.0.1/db": "%40",
    "postgresql://u:x@hunter2@127.0.0.1/db": "%40",
    "postgresql://u:x@hunter2/y@127.0.0.1/db": "%40",
    "postgresql://u:x@hunter2#y@127.0.0.1/db": "%40",
    "postgresql://u:x@hunter2?y@127.0.0.1/db": "%40",
    "postgresql://u:x@y:hunter2@127.0.0.1/db": "%40",
    "postgresql://u:hunter2/db": "port is not a number",
    "postgresql://u:hunter2#127.0.0.1/db": "port is not a number",
    "postgresql://u:20242024/db": "port is over",
    "postgresql://host=127.0.0.1 password=hunter2": "no host has",
    "postgresql://127.0.0.1?password=hunter2@x": "no host has",
    "postgresql://127.0.0.1:1/db?user=a@b&password=hunter2": "no host has",
    "postgresql://u@127.0.0.1/db?pasword=hunter2": "meant as 'password'",
    "postgresql://u@127.0.0.1/db?PASSWORD=hunter2": "meant as 'password'",
    "postgresql://u@127.0.0.1/db?password:hunter2": "does not have",
    "postgresql://u@127.0.0.1/db?password=x&hunter2": "%26",
    "postgresql://u@127.0.0.1/db&password=hunter2": "do not begin with ?",
    "postgresql://u@127.0.0.1/db?sslmode=require?password=hunter2": "separated by &",
    "postgresql://u@127.0.0.1/db?sslmode=require;password=hunter2": "separated by &",
}
EXAMPLE = "postgresql://user:password@host:5432/name"


@pytest.mark.parametrize(("target", "cause"), MISTYPED.items())
def test_python_refuses_a_mistyped_url(target, cause):
    with pytest.raises(InputError) as refusal:
        epidb.connect(target, create=True)
    assert cause in str(refusal.value)
    assert EXAMPLE in str(refusal.value)
    assert SECRET not in "".join(traceback.format_exception(refusal.value))
    assert list(Path().iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "target",
    [
        "postgresql:/u:hunter2@127.0.0.1/db",
        "postgresql://u;hunter2@127.0.0.1/db",
        "postgresql://u@127.0.0.1/db?pasword=hunter2",
        "host=127.0.0.1 password=hunter2",
    ],
)
def test_commands_refuse_it_however_it_is_given(cli, monkeypatch, target):
    table = write_table(visits=[5, 9, 4, 8])
    cli("db", "upgrade")
    Path("epidb.toml").touch()
    files = set(Path().iterdir())
    messages = [
        cli.error("ingest", "table", table, "--db", target),
        cli.error("--db", target, "db", "upgrade"),
    ]
    monkeypatch.setenv("EPIDB_URL", "")
    messages += [cli.error("db", "copy", target), cli.error("db", "copy", target, "new.sqlite")]
    Path("epidb.toml").write_text(f"url = {json.dumps(target)}")
    messages += [cli.error("sql", "SELECT 1"), cli.error("status")]
    Path("epidb.toml").write_text("")
    monkeypatch.setenv("EPIDB_URL", target)
    messages += [cli.error("nightly"), cli.error("schedule"), cli.error("fit")]
    assert [message for message in messages if SECRET in message or EXAMPLE not in message] == []
    assert set(Path().iterdir()) == files


@pytest.mark.parametrize(
    "text",
    [
        "url = URL",
        'url = "URL',
        "url: URL",
        "URL",
        '"URL" = 1',
        'ulr = "URL"',
        'url = ["URL"]',
        'url = "URL"\nurl = "URL"',
        '[database]\nurl = "URL"',
        '[model.suir]\nurl = "URL"',
        '[[tables]]\npath = "a.csv"\nurl = "URL"',
        'models = ["URL"]',
    ],
)
def test_a_fault_in_the_settings_file_shows_no_password(cli, text):
    Path("epidb.toml").write_text(text.replace("URL", f"postgresql://u:{SECRET}@127.0.0.1/db"))
    assert SECRET not in cli.error("nightly")


@pytest.mark.parametrize(
    "command",
    [
        "status URL",
        "URL status",
        "db upgrade URL",
        "ingest table URL",
        "ingest URL",
        "nightly --from URL",
        "fit --workers URL",
        "fit --origin URL",
        "fit --set url=URL",
    ],
)
def test_a_url_in_the_wrong_place_is_shown_without_its_password(cli, command):
    words = command.replace("URL", f"postgresql://u:{SECRET}@127.0.0.1/db").split()
    assert SECRET not in cli.error(*words)


@pytest.mark.parametrize(
    "path",
    [
        "epidb",
        "my data/flu 2024.sqlite",
        "postgres/epidb.sqlite",
        "postgresql.sqlite",
        "postgres_copy",
        "me@example.org/epidb.sqlite",
        "flu@2024",
        "2024-05-01T10:30/epidb.sqlite",
        "host=a/user=b/epidb.sqlite",
        "10:30@home.sqlite",
        "./a:b@c/d",
        "/srv/share:server=x,user=me@example.org/epidb",
        "passwords/epidb.sqlite",
        "what?#.db",
    ],
)
def test_a_path_is_still_a_path(path):
    assert parse_url(path).database == str(Path(path).absolute())


def test_a_file_with_a_name_like_a_url_opens_if_it_exists_or_is_marked_as_one():
    epidb.connect("sqlite:///run:1/flu", create=True).close()
    with epidb.connect("run:1/flu") as db:
        assert len(db.sql("SELECT * FROM v_runs")) == 0


@pytest.mark.parametrize(
    ("target", "password"),
    [
        ("postgres://u:hunter2@h:5432/db", "hunter2"),
        ("postgresql+psycopg2://u:x%40hunter2@h/db?sslmode=require", "x@hunter2"),
        ("postgresql://u:a/hunter2#?;=:@h/db", "a/hunter2#?;=:"),
        ("postgresql://u@server:hunter2@[::1]:5432/db", "hunter2"),
        ("postgresql://u:hunter2@/db?host=/run/postgresql&options=-c%20search_path=a", "hunter2"),
        ("postgresql://u@h/db?password=x@hunter2&sslpassword=hunter2", None),
        ("postgresql://u.hunter2@h/db", None),
        ("postgresql:///db", None),
    ],
)
def test_a_url_that_works_is_read_as_before_and_named_without_its_password(target, password):
    url = parse_url(target)
    assert (url.password, url.database) == (password, "db")
    assert SECRET not in public_name(url)


def test_the_server_does_not_repeat_a_password_that_ran_into_the_user(new_postgres_url):
    target = new_postgres_url().replace("postgres:@", f"postgres.{SECRET}@")
    with pytest.raises(epidb.EpidbError, match="does not exist") as refusal:
        epidb.connect(target)
    assert SECRET not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    "password", ["hunter2", "a/hunter2", "a#hunter2", "a?hunter2", "a@hunter2"]
)
def test_a_download_is_named_without_its_password(password):
    address = f"https://u:{password}@h:8443/a@1.csv?signal=flu&pwd={SECRET}"
    assert public_url(address) == "https://h:8443/a@1.csv?signal=flu"
    assert public_url("https://h:8443/a@1.csv") == "https://h:8443/a@1.csv"
