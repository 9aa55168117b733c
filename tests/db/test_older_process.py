"""A process of an older release that is still running when a newer release opens the lab."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest

from db import store
from db.errors import StoreError
from db.triggers import FORMAT_CHECK
from tests.db.notes import add_note, notes_in

# What an idle server does: it has read the file, and keeps the connection.
IDLE_SERVER = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
connection.execute("PRAGMA journal_mode=WAL")
print(connection.execute("SELECT count(*) FROM ledger").fetchall(), flush=True)
sys.stdin.read()
"""
# The first statement of every write in releases 1.0.0 and 1.1.0.
LEDGER_ENTRY = "INSERT INTO ledger (seq, table_name, recorded_at, hash) VALUES (9999, '', '', '')"


@pytest.fixture
def old_records(folder):
    with ZipFile(Path(__file__).parents[1] / "data" / "lab-format-0002.zip") as backup:
        backup.extractall(folder)
    return folder / "records.sqlite"


def format_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]


def test_the_upgrade_is_refused_until_the_server_is_stopped(cli, folder, old_records, monkeypatch):
    monkeypatch.setattr(store, "UPGRADE_WAIT_S", 0)
    command = [sys.executable, "-I", "-S", "-c", IDLE_SERVER, old_records]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout.readline()
        assert "Stop the pycnolab server" in cli("runs", expect=4).err
        assert (format_of(old_records), list(folder.glob("records-format-*"))) == ("0002", [])
    cli("runs")
    (backup,) = folder.glob("records-format-*")
    assert (format_of(old_records), format_of(backup)) == (store.FORMAT, "0002")


def test_the_upgrade_waits_for_a_command_to_finish(old_records, monkeypatch):
    monkeypatch.setattr(store, "UPGRADE_WAIT_S", 3600)
    command = sqlite3.connect(old_records)
    command.execute("PRAGMA journal_mode=WAL")
    command.execute("SELECT count(*) FROM ledger").fetchall()
    monkeypatch.setattr(store.random, "uniform", lambda *_: command.close() or 0)
    store.Store.open(old_records).close()
    assert format_of(old_records) == store.FORMAT


def test_the_database_rejects_a_released_writer(old_records):
    store.Store.open(old_records).close()
    rejected = pytest.raises(sqlite3.OperationalError, match="must_restart_after_upgrade")
    with closing(sqlite3.connect(old_records)) as server, rejected:
        server.execute(LEDGER_ENTRY)


def test_the_database_rejects_a_writer_of_another_format(records_file):
    with closing(sqlite3.connect(records_file)) as server:
        server.create_function(FORMAT_CHECK, 1, lambda stored: stored != "older")
        with pytest.raises(sqlite3.IntegrityError, match="restart pycnolab"):
            server.execute(LEDGER_ENTRY)


def test_this_release_stops_reading_and_writing_after_a_later_upgrade(records_file, open_store):
    server = open_store()
    server._disconnect()  # as after an error, so that nothing prevents the upgrade
    with closing(sqlite3.connect(records_file)) as newer, newer:
        newer.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="Restart pycnolab"), server.reading():
        pass
    with pytest.raises(StoreError, match="Restart pycnolab"):
        add_note(server)
    assert notes_in(records_file) == []
