"""Keep copies of the issued PDFs in the lab folder. The database holds the originals."""

from pathlib import Path

from sqlalchemy import select

from daq.documents.register import DocumentRow, Register
from daq.lab import live
from daq.lab.atomic_files import write_atomically
from daq.lab.folder import Lab
from daq.messages import Message, Operation, suggest
from db.errors import StoreError
from db.records import Records


def path_for(lab: Lab, register: Register[DocumentRow], name: str) -> Path:
    """Return the path of a document's copy."""
    return lab.folder / register.folder / f"{name}.pdf"


def require_unused(lab: Lab, register: Register[DocumentRow], name: str) -> None:
    """Raise StoreError if a file shows that a number was issued, although the database lacks it."""
    if (path := path_for(lab, register, name)).exists():
        message = Message(
            "The file {path} exists, but that document is not in the database. Records were "
            "deleted, or this database is an old copy. Nothing was issued, because the document "
            "number would be used twice. Verify the laboratory database.",
            suggest(Operation.VERIFY_LAB),
            path=path,
        )
        raise StoreError(message)


def write_missing(lab: Lab, register: Register[DocumentRow]) -> None:
    """Write every copy that is missing, for example after a crash. Existing files are kept."""
    existing = {path.name for path in (lab.folder / register.folder).iterdir()}
    with lab.reading() as records:
        for name in map(register.name_for, list(records.values(select(register.table.number)))):
            if f"{name}.pdf" not in existing:
                write_if_missing(lab, records, register, register.find(records, name))


def write_if_missing(
    lab: Lab, records: Records, register: Register[DocumentRow], row: DocumentRow
) -> Path:
    """Write a document's copy unless the file exists, and return its path."""
    path = path_for(lab, register, register.name_of(row))
    if not path.exists():
        write_copy(lab, register, path, register.pdf_of(records, row))
    return path


def write_copy(lab: Lab, register: Register[DocumentRow], path: Path, content: bytes) -> None:
    """Write a file that is readable by whoever may read the database, which holds the same data."""
    live.require_live(lab, register.folder)
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, content, lab.store.path.stat().st_mode & 0o666)
