"""A lab folder, open for one operator."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from daq.lab import location, shipped, text
from daq.lab.local_time import record_utc_offset
from daq.lab.settings import FILE_NAME, Settings, load_settings
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Records
from db.schema import EventRow
from db.store import Store

RECORDS = "records.sqlite"
CERTIFICATES = "certificates"
REPORTS = "reports"
OPERATOR = "pycnolab"  # of the records that no person asked for
LOCATION_EVENT = "lab-location-recorded"


@dataclass(frozen=True)
class Lab:
    folder: Path
    settings: Settings
    store: Store
    operator: str

    @classmethod
    def create(cls, folder: Path, operator: str) -> Self:
        """Open the lab, first making whatever a new one lacks. A lab.toml that is there is kept."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError as error:  # Windows' word for a file where a folder should be
            raise OSError(errno.ENOTDIR, f"{error.filename} is a file", str(folder)) from None
        if not (folder / FILE_NAME).exists():
            try:
                shutil.copyfile(shipped.CONFIG / FILE_NAME, folder / FILE_NAME)
            except OSError:  # a full disk would leave an incomplete file, which is then kept
                (folder / FILE_NAME).unlink(missing_ok=True)
                raise
        return cls.open(folder, operator)

    @classmethod
    def open(cls, folder: Path, operator: str) -> Self:
        operator = text.name(operator, "The operator's name")
        settings = load_settings(folder)
        # In a lab that has been used, missing records are a loss to report, not a fresh start.
        new = not (folder / CERTIFICATES).exists()
        store = Store.open(folder / RECORDS, create=new)
        if new and not store.read_only:
            (folder / CERTIFICATES).mkdir(exist_ok=True)
        if not (store.read_only or location.is_recorded(folder)):
            _record_first_location(folder, store)
        return cls(folder, settings, store, operator)

    def used_by(self, operator: str) -> Self:
        return replace(self, operator=text.name(operator, "The operator's name"))

    def reading(self) -> AbstractContextManager[Records]:
        return self.store.reading()

    @contextmanager
    def writing(self) -> Iterator[Ledger]:
        with self.store.writing(self.operator) as ledger:
            record_utc_offset(ledger)
            yield ledger

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()


def _record_first_location(folder: Path, store: Store) -> None:
    """Record the location, unless the database shows that the location file has been lost."""
    with suppress(StoreError), store.reading() as records:  # `verify` reports a damaged database
        if not records.latest(EventRow.kind, LOCATION_EVENT):
            location.record_if_missing(folder)
