"""The triggers that make every table append-only."""

from sqlalchemy import Connection, inspect

_REFUSE = "BEGIN SELECT RAISE(ABORT, 'pycnolab records are never changed or deleted'); END"


def wanted(connection: Connection) -> dict[str, str]:
    """Each trigger's name and SQL, for the tables as they stand."""
    inspector = inspect(connection)
    triggers = {}
    for table in inspector.get_table_names():
        if table == "alembic_version":
            continue
        keys = inspector.get_pk_constraint(table)["constrained_columns"] + sorted(
            unique["column_names"][0] for unique in inspector.get_unique_constraints(table)
        )
        # INSERT OR REPLACE skips delete triggers unless that connection has recursive_triggers on.
        taken = " OR ".join(
            f'EXISTS (SELECT 1 FROM "{table}" WHERE "{key}" = NEW."{key}")' for key in keys
        )
        for name, event in {
            f"{table}_no_update": f'UPDATE ON "{table}"',
            f"{table}_no_delete": f'DELETE ON "{table}"',
            f"{table}_no_replace": f'INSERT ON "{table}" WHEN {taken}',
        }.items():
            triggers[name] = f'CREATE TRIGGER "{name}" BEFORE {event} {_REFUSE}'
    return triggers


def present(connection: Connection) -> dict[str, str]:
    rows = connection.exec_driver_sql("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
    return {row.name: row.sql for row in rows}


def install(connection: Connection) -> None:
    """Put every trigger in place. A batch alteration drops them silently, so upgrades end here."""
    for name, sql in wanted(connection).items():
        connection.exec_driver_sql(f'DROP TRIGGER IF EXISTS "{name}"')
        connection.exec_driver_sql(sql)
