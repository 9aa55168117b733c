"""The PDFs in the lab's certificates/ folder. The records hold the originals."""

import os
import tempfile
from pathlib import Path

from sqlalchemy import select

from daq.certificates import register
from daq.lab import live
from daq.lab.folder import CERTIFICATES, Lab
from db.records import Records
from db.schema import CertificateRow


def path_for(lab: Lab, name: str) -> Path:
    return lab.folder / CERTIFICATES / f"{name}.pdf"


def write_missing(lab: Lab) -> None:
    """Make good what a crash or a person left missing. A file that is there is never touched."""
    present = {path.name for path in (lab.folder / CERTIFICATES).iterdir()}
    with lab.reading() as records:
        for name in map(register.name_for, list(records.values(select(CertificateRow.number)))):
            if f"{name}.pdf" not in present:
                write_if_missing(lab, records, register.find(records, name))


def write_if_missing(lab: Lab, records: Records, row: CertificateRow) -> Path:
    path = path_for(lab, register.name_of(row))
    if not path.exists():
        live.require_live(lab, CERTIFICATES)
        # Readable by whoever may read the records, which hold the same bytes.
        write_whole(path, register.pdf_of(records, row), lab.store.path.stat().st_mode & 0o666)
    return path


def write_whole(path: Path, content: bytes, mode: int) -> None:
    """The file appears complete or not at all, and until then only its owner can read it."""
    handle, name = tempfile.mkstemp(prefix=".pycnolab-", dir=path.parent)
    partial = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.chmod(mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
