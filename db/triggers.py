"""The triggers that make every table append-only, and that reject an older release's writes."""

from sqlalchemy import Connection

# An SQL function that each connection defines: whether the given format is not its own. Releases
# 1.0.0 and 1.1.0 do not define it, and show this name in their error, so the name is the remedy.
FORMAT_CHECK = "must_restart_after_upgrade"
_REJECT_OLDER = "BEGIN SELECT RAISE(ABORT, 'the lab was upgraded: restart pycnolab'); END"
_REJECT_CHANGE = "BEGIN SELECT RAISE(ABORT, 'pycnolab records are never changed or deleted'); END"
# The primary key, and then the unique columns. SQLAlchemy's inspector takes twenty times as long.
_KEYS = """
    SELECT name, 0 AS place FROM pragma_table_info(?) WHERE pk
    UNION ALL
    SELECT columns.name, 1 FROM pragma_index_list(?) AS i, pragma_index_info(i.name) AS columns
    WHERE i.origin = 'u' AND columns.seqno = 0
    ORDER BY place, 1
"""


def expected(connection: Connection) -> dict[str, str]:
    """Return the name and SQL of each trigger that the current tables require."""
    names = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    triggers = {}
    for table in connection.exec_driver_sql(names).scalars().all():
        if table == "alembic_version":
            triggers["ledger_format_check"] = _format_check(connection)
            continue
        keys = connection.exec_driver_sql(_KEYS, (table, table)).scalars().all()
        # INSERT OR REPLACE skips delete triggers unless that connection has recursive_triggers on.
        key_exists = " OR ".join(
            f'EXISTS (SELECT 1 FROM "{table}" WHERE "{key}" = NEW."{key}")' for key in keys
        )
        for name, event in {
            f"{table}_no_update": f'UPDATE ON "{table}"',
            f"{table}_no_delete": f'DELETE ON "{table}"',
            f"{table}_no_replace": f'INSERT ON "{table}" WHEN {key_exists}',
        }.items():
            triggers[name] = f'CREATE TRIGGER "{name}" BEFORE {event} {_REJECT_CHANGE}'
    return triggers


def _format_check(connection: Connection) -> str:
    """Return the trigger that rejects writers of other formats. Each record has a ledger entry."""
    stored = connection.exec_driver_sql("SELECT quote(version_num) FROM alembic_version").scalar()
    return (
        'CREATE TRIGGER "ledger_format_check" BEFORE INSERT ON "ledger" '
        f"WHEN {FORMAT_CHECK}({stored}) {_REJECT_OLDER}"
    )


def installed(connection: Connection) -> dict[str, str]:
    """Return the name and SQL of each trigger that the database contains."""
    rows = connection.exec_driver_sql("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
    return {row.name: row.sql for row in rows}


def install(connection: Connection) -> None:
    """Create or replace every trigger.

    This is the last step of every upgrade, because a batch alteration silently drops triggers.
    """
    for name, sql in expected(connection).items():
        connection.exec_driver_sql(f'DROP TRIGGER IF EXISTS "{name}"')
        connection.exec_driver_sql(sql)
