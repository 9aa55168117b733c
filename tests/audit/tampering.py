"""Helpers that alter a test database directly, as someone with an SQLite tool could."""

import sqlite3
from contextlib import closing, contextmanager

from db import chain


@contextmanager
def connection_without_triggers(folder):
    """Yield a connection without the triggers, and restore the triggers afterwards."""
    with closing(sqlite3.connect(folder / "records.sqlite")) as tool:
        triggers = tool.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
        triggers = triggers.fetchall()
        tool.execute("BEGIN")
        for name, _ in triggers:
            tool.execute(f"DROP TRIGGER {name}")
        yield tool
        for _, sql in triggers:
            tool.execute(sql)
        tool.commit()


def rebuild_chain(tool):
    """Recalculate every hash, so that the chain agrees with the altered rows."""
    link = chain.GENESIS
    for seq, table in tool.execute("SELECT seq, table_name FROM ledger ORDER BY seq").fetchall():
        rows = tool.execute(f"SELECT * FROM {table} WHERE id = ?", [seq])
        names = [column[0] for column in rows.description]
        link = chain.row_hasher(table, names)(link, rows.fetchone())
        tool.execute("UPDATE ledger SET hash = ? WHERE seq = ?", [link, seq])


def truncate_chain(tool, last_seq):
    """Delete every record after `last_seq`."""
    tables = tool.execute("SELECT DISTINCT table_name FROM ledger WHERE seq > ?", [last_seq])
    for (table,) in tables.fetchall():
        tool.execute(f"DELETE FROM {table} WHERE id > ?", [last_seq])
    tool.execute("DELETE FROM ledger WHERE seq > ?", [last_seq])
