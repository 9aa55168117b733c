"""Writing and reading the simplest record, for tests of the database file."""

import shutil
import sqlite3
import time
from contextlib import closing

from db.schema import EventRow


def add_note(store, message="a note"):
    with store.writing("analyst") as ledger:
        ledger.add(EventRow(kind="note", message=message))


def notes_in(path):
    with closing(sqlite3.connect(path)) as connection:
        return [text for (text,) in connection.execute("SELECT message FROM events ORDER BY id")]


def notes_without_log(path):
    """Return the notes in a copy of the database file alone."""
    return notes_in(shutil.copy(path, path.parent.with_name("copy.sqlite")))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
