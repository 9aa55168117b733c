"""Storage faults, in words that say what to do."""

from pathlib import Path

_DAMAGED = "is damaged. Keep it as it is, and restore the latest backup into a new folder"
_READ_ONLY = "cannot be written. Check that you may write to the file and to its folder"
_CAUSES = {
    "SQLITE_BUSY": "is locked by another program. Close it, or let it finish, and try again",
    "SQLITE_FULL": "cannot grow, because the disk is full. Free some space and try again",
    "SQLITE_IOERR": "could not be read or written. The disk may be full or failing; check it",
    "SQLITE_CANTOPEN": _READ_ONLY,
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_PERM": _READ_ONLY,
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
}


class StoreError(Exception):
    """The records could not be read or written. The message names the cause and what to try."""


def explain(error: BaseException | None, path: Path) -> StoreError:
    primary_code = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
    cause = _CAUSES.get(primary_code, "is not as pycnolab left it. Run `pycnolab verify`")
    return StoreError(f"{path} {cause}. Nothing was stored. (SQLite: {error})")
