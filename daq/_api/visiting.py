"""A lab as a reader finds it, who may neither make its records nor bring them up to date."""

from pathlib import Path

from daq.lab.folder import RECORDS, Lab
from daq.lab.settings import load_settings
from db.store import Store


class Visit:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lab: Lab | None = None
        self._seen: object = None

    def lab(self) -> Lab:
        """A read-only store is a snapshot, so it is taken again once somebody has written."""
        now = self._last_written()
        if self._lab is None or (self._lab.store.read_only and now != self._seen):
            self.close()
            settings = load_settings(self._folder)
            # The release that made the lab may still be in use.
            store = Store.open(self._folder / RECORDS, upgrade=False)
            self._lab = Lab(self._folder, settings, store, "")
            self._seen = now
        return self._lab

    def close(self) -> None:
        lab, self._lab = self._lab, None
        if lab:
            lab.store.close()

    def _last_written(self) -> list[tuple[int, int] | None]:
        return [_size_and_time(self._folder / name) for name in (RECORDS, f"{RECORDS}-wal")]


def _size_and_time(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except FileNotFoundError:
        return None
    return found.st_size, found.st_mtime_ns
