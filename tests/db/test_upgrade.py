"""Upgrades, tested with a migration of the kind that a later release might add."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from db import store, upgrade

MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "next", "{current}"


def upgrade():
    with op.batch_alter_table("steps", recreate="always") as steps:
        steps.add_column(sa.Column("humidity_pct", sa.Text))
    {then}
"""


@pytest.fixture
def next_release(tmp_path, monkeypatch, sheet_lab):
    def install(then="pass"):
        scripts = shutil.copytree(upgrade.MIGRATIONS, tmp_path / "migrations")
        script = MIGRATION.format(current=store.FORMAT, then=then)
        (scripts / "versions" / "next.py").write_text(script)
        monkeypatch.setattr(upgrade, "MIGRATIONS", scripts)
        monkeypatch.setattr(store, "FORMAT", "next")

    return install


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def test_an_upgrade_backs_up_first_and_keeps_the_chain_and_the_triggers(cli, folder, next_release):
    head, before = cli("verify", "--json").json["head"], dump(folder / "records.sqlite")
    next_release()
    assert cli("verify", "--json").json["head"] == head
    (copy,) = folder.glob("records-format-*.sqlite")
    assert dump(copy) == before
    rejected = pytest.raises(sqlite3.IntegrityError, match="never changed")
    with closing(sqlite3.connect(folder / "records.sqlite")) as connection, rejected:
        connection.execute("UPDATE steps SET humidity_pct = '50'")


@pytest.mark.parametrize(
    "then", ["op.execute('SELECT * FROM nowhere')", "op.drop_table('samples')"]
)
def test_failed_upgrade_leaves_the_database_unchanged(cli, folder, next_release, then):
    before = dump(folder / "records.sqlite")
    next_release(then)
    cli("runs", expect=4)
    assert dump(folder / "records.sqlite") == before
