"""Create and open a lab folder, which holds the settings and the laboratory database."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from daq.lab import location, standard_folders, text
from daq.lab.local_time import record_utc_offset
from daq.lab.settings import FILE_NAME, Settings
from daq.lab.settings_file import load_settings
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Records
from db.schema import EventRow
from db.store import Store

if TYPE_CHECKING:
    from db.staging import StagedTransaction

RECORDS = "records.sqlite"
CERTIFICATES = "certificates"
REPORTS = "reports"
OPERATOR = "pycnolab"  # the operator of records that the program writes by itself
LOCATION_EVENT = "lab-location-recorded"


@dataclass(frozen=True)
class Lab:
    """An open lab folder: its settings, its database, and the operator who is using it."""

    folder: Path
    settings: Settings
    store: Store
    operator: str

    @classmethod
    def create(cls, folder: Path, operator: str) -> Self:
        """Create the missing parts of a lab folder and open it. An existing lab.toml is kept."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError as error:  # on Windows, if a file has the folder's name
            raise OSError(errno.ENOTDIR, f"{error.filename} is a file", str(folder)) from None
        if not (folder / FILE_NAME).exists():
            try:
                shutil.copyfile(standard_folders.CONFIG / FILE_NAME, folder / FILE_NAME)
            except OSError:  # a full disk would leave an incomplete file, which is then kept
                (folder / FILE_NAME).unlink(missing_ok=True)
                raise
        return cls.open(folder, operator)

    @classmethod
    def open(cls, folder: Path, operator: str) -> Self:
        """Load the settings and open the database. New records are attributed to the operator."""
        operator = text.parse_name(operator, "The operator's name")
        settings = load_settings(folder)
        # If the lab has been used before, a missing database must be reported, not created.
        is_new = not (folder / CERTIFICATES).exists()
        store = Store.open(folder / RECORDS, create=is_new)
        if is_new and not store.read_only:
            (folder / CERTIFICATES).mkdir(exist_ok=True)
        if not (store.read_only or location.is_recorded(folder)):
            _record_first_location(folder, store)
        return cls(folder, settings, store, operator)

    def used_by(self, operator: str) -> Self:
        """Return the same open lab with another operator."""
        return replace(self, operator=text.parse_name(operator, "The operator's name"))

    def reading(self) -> AbstractContextManager[Records]:
        """Open a read-only transaction."""
        return self.store.reading()

    def writing(self) -> AbstractContextManager[Ledger]:
        """Open a write transaction, which holds the database's write lock until it ends."""
        return self.store.writing(self.operator, record_utc_offset)

    @contextmanager
    def dry_run(self) -> Iterator["StagedTransaction"]:
        """Open a transaction that behaves like `writing`, but takes no lock and stores nothing."""
        with self.store.staging(self.operator) as staged:
            staged.record_clock_set_back()
            record_utc_offset(staged)
            yield staged

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()


def _record_first_location(folder: Path, store: Store) -> None:
    """Record the location, unless the database shows that the location file has been lost."""
    with suppress(StoreError), store.reading() as records:  # `verify` reports a damaged database
        if not records.latest(EventRow.kind, LOCATION_EVENT):
            location.record_if_missing(folder)
