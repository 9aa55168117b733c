"""Open a lab for reading, without creating or upgrading its database."""

from pathlib import Path

from daq.lab.folder import RECORDS, Lab
from daq.lab.settings_file import load_settings
from db.store import Store


class LabReader:
    """Keeps a lab open, and reopens a read-only database after its files change."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lab: Lab | None = None
        self._opened_version: object = None

    def lab(self) -> Lab:
        """Return the lab. A read-only store is a snapshot, so it is reopened after any write."""
        version = self._file_version()
        if self._lab is None or (self._lab.store.read_only and version != self._opened_version):
            self.close()
            settings = load_settings(self._folder)
            # The release that made the lab may still be in use.
            store = Store.open(self._folder / RECORDS, upgrade=False)
            self._lab = Lab(self._folder, settings, store, "")
            self._opened_version = version
        return self._lab

    def close(self) -> None:
        """Close the database, if it is open."""
        lab, self._lab = self._lab, None
        if lab:
            lab.store.close()

    def _file_version(self) -> list[tuple[int, int] | None]:
        return [_size_and_time(self._folder / name) for name in (RECORDS, f"{RECORDS}-wal")]


def _size_and_time(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns
