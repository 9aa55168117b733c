"""Create the tables, and migrate older formats."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from db import triggers
from db.errors import StoreError

MIGRATIONS = Path(__file__).parent / "migrations"


def _alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def known_formats() -> set[str]:
    """Return the revision id of every migration in this release."""
    return {
        script.revision
        for script in ScriptDirectory.from_config(_alembic_config()).walk_revisions()
    }


def migrate(connection: Connection) -> None:
    """Apply all pending migrations in one transaction.

    The connection must have foreign keys switched off. They are checked at the end.
    """
    connection.exec_driver_sql("BEGIN IMMEDIATE")
    config = _alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")
    triggers.install(connection)
    if broken := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise StoreError(
            f"The upgrade was cancelled, because record {broken[1]} in the table {broken[0]} "
            "refers to a missing record. Verify the lab with the previous release of pycnolab.",
            operation="verify-lab",
        )
