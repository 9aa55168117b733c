"""Storage errors, each with a message that names the cause and the remedy."""

from pathlib import Path

_DAMAGED = (
    "{path} is damaged. Do not change or delete the file. Restore the latest backup into a new "
    "folder."
)
_READ_ONLY = (
    "{path} cannot be written. Check that you have permission to write to the file and its folder."
)
_CAUSES = {
    "SQLITE_BUSY": (
        "{path} is locked by another program. Close that program or wait until it "
        "finishes, and try again."
    ),
    "SQLITE_FULL": "{path} cannot be written, because the disk is full. Free some space and try "
    "again.",
    "SQLITE_IOERR": "{path} could not be read or written. The disk may be full or failing.",
    "SQLITE_CANTOPEN": _READ_ONLY,
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_PERM": _READ_ONLY,
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
}


class StoreError(Exception):
    """The records could not be read or written. The message names the cause and what to try."""

    def __init__(self, message: str, operation: str | None = None) -> None:
        """Create the error. `operation` names a suggested operation, such as "verify-lab"."""
        super().__init__(message)
        self.operation = operation


class DamagedRecords(StoreError):
    """The records are inconsistent, so the user should verify the lab."""

    def __init__(self, problem: str) -> None:
        message = f"{problem} Check the laboratory database for damage."
        super().__init__(message, operation="verify-lab")


class LabChanged(StoreError):
    """Another user wrote to the lab while a user with read-only access was reading it."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"The lab changed while it was being read: another user wrote to {path}, to which "
            "you have read-only access. This does not indicate damage. Try again."
        )


class UpgradeBlocked(StoreError):
    """The format cannot be upgraded, because another process has the database open."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} must be upgraded for this release of pycnolab, but another program has the "
            "file open. Stop the pycnolab server, close any other program that uses the lab, "
            "and try again. The records were not changed."
        )


def to_store_error(error: BaseException | None, path: Path) -> StoreError:
    """Convert an SQLite exception to an error with a message for the user."""
    primary_code = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
    if cause := _CAUSES.get(primary_code):
        return StoreError(f"{cause.format(path=path)} Nothing was stored. (SQLite: {error})")
    return DamagedRecords(
        f"{path} has unexpected contents or structure. Nothing was stored. (SQLite: {error})"
    )
