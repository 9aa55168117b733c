"""Making the tables, and bringing older ones up to date."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from db import triggers
from db.errors import StoreError

if TYPE_CHECKING:
    from db.store import Store

MIGRATIONS = Path(__file__).parent / "migrations"


def upgrade(store: "Store", found: str | None) -> None:
    """Back up, then migrate in one transaction: a failure leaves the old format whole."""
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if found is not None:
        if found not in known:
            raise StoreError(
                f"{store.path} is in format {found}, from a newer release of pycnolab. "
                "Install that release; the records were not touched."
            )
        stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S")
        store.copy_to(store.path.with_name(f"records-format-{found}-{stamp}.sqlite"))

    # A batch alteration drops and remakes a table that others point to, so keys are checked after.
    try:
        with store.transaction("PRAGMA foreign_keys=OFF") as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
            triggers.install(connection)
            if broken := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise StoreError(
                    f"The upgrade was undone: record {broken[1]} in {broken[0]} points to one that "
                    "is missing. Run `pycnolab verify` with the release that you had before."
                )
    finally:
        store.close()  # no connection without foreign keys may be used again
