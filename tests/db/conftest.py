"""Fixtures for the tests of the database file."""

import sqlite3
from contextlib import closing

import pytest

from db.store import Store
from tests.db.killable_process import LONG_TIMEOUT_S


@pytest.fixture(autouse=True)
def _long_lock_timeout(monkeypatch):
    """A slow machine must not make a writer give up."""
    monkeypatch.setattr("db.store.BUSY_TIMEOUT_S", LONG_TIMEOUT_S)


@pytest.fixture
def records_file(tmp_path, empty_tables):
    """Return an empty database file in WAL mode, in a folder of its own."""
    path = tmp_path / "store" / "records.sqlite"
    path.parent.mkdir()
    path.write_bytes(empty_tables)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA journal_mode=WAL")
    return path


@pytest.fixture
def open_store(records_file):
    """Return a function that opens another Store on the same file."""
    stores = []

    def open_another():
        stores.append(Store.open(records_file))
        return stores[-1]

    yield open_another
    for store in stores:
        store.close()
