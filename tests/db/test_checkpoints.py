"""No checkpoint overlaps a commit, and the log still reaches the database file."""

import sqlite3
import subprocess
import sys
import threading

import pytest

from db import checkpoints
from db.checkpoints import LOG_LIMIT_BYTES, has_wal_reset_bug
from tests.db.notes import add_note, notes_without_log, wait_until

LARGE_NOTE = "x" * 500_000
TRY_TO_WRITE = """
import sqlite3, sys
try:
    sqlite3.connect(sys.argv[1], timeout=0).execute("BEGIN IMMEDIATE")
    print("allowed")
except sqlite3.OperationalError as error:
    print(error.sqlite_errorname)
"""


def write_from_another_process(path):
    command = [sys.executable, "-I", "-S", "-c", TRY_TO_WRITE, path]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.fixture
def never_idle(monkeypatch):
    monkeypatch.setattr(checkpoints, "_IDLE_AFTER_S", 3600)


@pytest.fixture
def write_attempts(records_file, monkeypatch):
    """Let another process try to write just before and just after each checkpoint."""
    outcomes, connect = [], sqlite3.connect

    class Watched(sqlite3.Connection):
        def execute(self, sql, *parameters):
            if "wal_checkpoint" not in sql:
                return super().execute(sql, *parameters)
            outcomes.append(write_from_another_process(records_file))
            result = super().execute(sql, *parameters)
            outcomes.append(write_from_another_process(records_file))
            return result

    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Watched))
    return outcomes


def test_no_process_can_write_during_the_idle_checkpoint(open_store, write_attempts):
    store = open_store()
    add_note(store)
    wait_until(lambda: store._checkpointer.is_idle)
    assert write_attempts == ["SQLITE_BUSY"] * 2
    assert write_from_another_process(store.path) == "allowed"
    assert notes_without_log(store.path) == ["a note"]


def test_no_process_can_write_during_the_closing_checkpoint(open_store, write_attempts, never_idle):
    server, command = open_store(), open_store()
    add_note(command)
    command.close()
    assert write_attempts == ["SQLITE_BUSY"] * 2
    assert notes_without_log(server.path) == ["a note"]


def test_no_process_can_write_during_a_long_logs_checkpoint(open_store, write_attempts, never_idle):
    store = open_store()
    add_note(store, "x" * LOG_LIMIT_BYTES)
    add_note(store)
    assert write_attempts == ["SQLITE_BUSY"] * 2


def test_commits_backups_and_closed_connections_run_no_checkpoint(open_store, tmp_path, never_idle):
    writer, other = open_store(), open_store()
    before = writer.path.stat().st_size
    add_note(writer, "x" * 2 * LOG_LIMIT_BYTES)  # over SQLite's automatic threshold
    other.copy_to(tmp_path / "backup.sqlite")
    other.close()
    assert writer.path.stat().st_size == before


def test_the_checkpoint_waits_for_a_writer_even_if_its_write_fails(open_store, never_idle):
    server, command = open_store(), open_store()
    add_note(command)
    before = server.path.stat().st_mtime_ns

    def fail_after_the_command_closes():
        with server.writing("analyst"):
            command.close()
            assert server.path.stat().st_mtime_ns == before
            raise KeyError

    with pytest.raises(KeyError):
        fail_after_the_command_closes()
    server._checkpointer.close()
    assert notes_without_log(server.path) == ["a note"]


def test_the_log_stays_bounded_when_two_stores_write_without_a_pause(open_store, never_idle):
    stores, sizes = [open_store(), open_store()], []
    for number in range(30):
        add_note(stores[number % 2], LARGE_NOTE)
        sizes.append(stores[0].path.with_name("records.sqlite-wal").stat().st_size)
    assert max(sizes) < LOG_LIMIT_BYTES + 2 * len(LARGE_NOTE)


def test_concurrent_writers_lose_nothing_while_checkpoints_run(open_store, monkeypatch):
    monkeypatch.setattr(checkpoints, "_IDLE_AFTER_S", 0.001)
    stores = [open_store() for _ in range(3)]
    notes = [[f"{writer}-{number}" for number in range(30)] for writer in range(3)]

    def write(store, messages):
        for message in messages:
            add_note(store, message)

    threads = [
        threading.Thread(target=write, args=pair) for pair in zip(stores, notes, strict=True)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    wait_until(lambda: all(store._checkpointer.is_idle for store in stores))
    assert set(notes_without_log(stores[0].path)) == set().union(*notes)


@pytest.mark.parametrize(
    ("version", "is_affected"),
    [
        *(
            (version, True)
            for version in ("3.40.1", "3.44.5", "3.45.1", "3.49.2", "3.50.6", "3.51.2")
        ),
        *((version, False) for version in ("3.44.6", "3.50.7", "3.51.3", "3.53.0")),
    ],
)
def test_which_sqlite_versions_have_the_bug(version, is_affected):
    assert has_wal_reset_bug(tuple(map(int, version.split(".")))) == is_affected


@pytest.mark.parametrize(("version", "is_needed"), [((3, 40, 1), True), ((3, 51, 3), False)])
def test_selftest_says_whether_the_workaround_is_needed(cli, monkeypatch, version, is_needed):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    monkeypatch.setattr("daq.cli.selftest.run_checks", list)
    assert cli("selftest", "--json").json["sqlite_needs_wal_workaround"] is is_needed
    assert ("needs a workaround" in cli("selftest").out) is is_needed
