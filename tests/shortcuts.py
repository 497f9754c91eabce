"""Do once what hundreds of tests would each repeat. `conftest.py` gives these to every test."""

import shutil
from functools import cache

import pytest
import sqlalchemy as sa
import typer.main

import epidb_migrations as migrations


@pytest.fixture(scope="session", autouse=True)
def commands_built_once():
    """Typer would build every command again for each one that is run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        yield


@pytest.fixture(scope="session", autouse=True)
def migrations_worked_out_once():
    """An empty database is sent the very statements that Alembic sent to the first of its kind."""
    upgrade, sent = migrations.upgrade, {}

    def repeated(connection, revision="head"):
        key, statements = (connection.dialect.name, migrations.revisions(), revision), []
        if sa.inspect(connection).get_table_names():
            upgrade(connection, revision)
        elif key in sent:
            for statement in sent[key]:
                connection.exec_driver_sql(*statement)
        else:

            @sa.event.listens_for(connection, "before_cursor_execute")
            def record(_connection, _cursor, text, values, *_):
                if not text.lstrip().startswith(("SELECT", "PRAGMA")):
                    statements.append((text, values))

            upgrade(connection, revision)
            sent[key] = statements[:]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(migrations, "upgrade", repeated)
        yield


@pytest.fixture(scope="session")
def files_made_once(tmp_path_factory):
    """Call it with a name, and a function that fills the test's folder. Later tests get a copy."""
    kept = {}

    def make(name, fill):
        if name in kept:
            shutil.copytree(kept[name], ".", dirs_exist_ok=True)
        else:
            fill()
            kept[name] = shutil.copytree(".", tmp_path_factory.mktemp(name), dirs_exist_ok=True)

    return make
