"""A backup's file: a zip archive, with a manifest of hashes and the chain's head."""

import hashlib
import os
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, is_zipfile

from pydantic import BaseModel, ValidationError

from daq import __version__
from daq.lab.errors import Refused
from daq.lab.folder import CERTIFICATES, RECORDS
from daq.lab.settings import FILE_NAME
from db.records import Head

MANIFEST = "pycnolab-backup.json"
_FORMAT = 1
_GIGABYTE = 10**9
_MOST_BYTES = 100 * _GIGABYTE
_MOST_SWELLING = 200  # records pack to a tenth; only a file made to fill a disk packs so well
_MOST_MANIFEST_BYTES = _GIGABYTE // 10
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError)


class Manifest(BaseModel):
    format: int
    software: str
    made_at: datetime
    head_seq: int
    head_hash: str
    sha256: dict[str, str]  # of each file, by its path within the lab
    lacks: list[str] = []

    @property
    def head(self) -> Head:
        return Head(self.head_seq, self.head_hash)


def manifest_of(archive: Path) -> Manifest:
    with _opened(archive) as contents:
        _require_a_sane_size(archive, contents)
        try:
            manifest = Manifest.model_validate_json(contents.read(MANIFEST))
        except ValidationError:
            raise damaged(archive, "its manifest cannot be read") from None
    if manifest.format != _FORMAT:
        raise Refused(
            "{archive} was made by pycnolab {software}. Install that release.",
            archive=archive,
            software=manifest.software,
        )
    return manifest


def _require_a_sane_size(archive: Path, contents: ZipFile) -> None:
    size = sum(part.file_size for part in contents.infolist())
    limit = min(max(archive.stat().st_size * _MOST_SWELLING, _GIGABYTE), _MOST_BYTES)
    if size > limit or contents.getinfo(MANIFEST).file_size > _MOST_MANIFEST_BYTES:
        raise Refused(
            f"{archive} would unpack to {size / _GIGABYTE:.1f} GB. The limit is 100 GB, and beyond "
            f"1 GB, {_MOST_SWELLING} times its own size. Use another backup."
        )


def files_in(folder: Path, unreadable: Callable[[OSError], None] | None = None) -> dict[str, Path]:
    """With the links that lead nowhere, which fail when they are read."""
    walk = os.walk(folder, onerror=unreadable, followlinks=True)
    paths = sorted(Path(parent, name) for parent, _, names in walk for name in names)
    return {
        path.relative_to(folder).as_posix(): path
        for path in paths
        if os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113 - these never raise
    }


def is_backup(path: Path) -> bool:
    """One kept inside the lab folder must not go into the next."""
    if not is_zipfile(path):
        return False
    try:
        with ZipFile(path) as contents:
            return MANIFEST in contents.namelist()
    except BadZipFile:
        return False


def pack(copy: Path, archive: Path, head: Head, lacks: list[str]) -> None:
    files = files_in(copy)
    manifest = Manifest(
        format=_FORMAT,
        software=__version__,
        made_at=datetime.now(UTC),
        head_seq=head.seq,
        head_hash=head.hash,
        sha256={name: _sha256(path) for name, path in files.items()},
        lacks=lacks,
    )
    archive.touch(0o600)  # it holds the signing key
    with archive.open("wb") as file:
        with ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as contents:
            contents.writestr(MANIFEST, manifest.model_dump_json(indent=1))
            for name, path in files.items():
                contents.write(path, name)
        file.flush()
        os.fsync(file.fileno())


def unpack(archive: Path, copy: Path) -> None:
    hashes = manifest_of(archive).sha256
    with _opened(archive) as contents:
        if {*contents.namelist()} != {MANIFEST, *hashes} or not {RECORDS, FILE_NAME} <= {*hashes}:
            raise damaged(archive, "it does not hold the files that its manifest lists")
        needed = sum(part.file_size for part in contents.infolist())
        if needed > (free := shutil.disk_usage(copy.parent).free):
            raise Refused(
                f"{archive} unpacks to {needed / _GIGABYTE:.1f} GB, and the disk has "
                f"{free / _GIGABYTE:.1f} GB free. Free some space, or use another disk."
            )
        for name, expected in hashes.items():
            path = Path(contents.extract(name, copy))  # which never leaves `copy`
            if _sha256(path) != expected:
                raise damaged(archive, f"{name} has changed since it was made")
            with path.open("r+b") as file:
                os.fsync(file.fileno())
            path.chmod(contents.getinfo(name).external_attr >> 16 & 0o777 | 0o600)
    (copy / CERTIFICATES).mkdir(exist_ok=True)


@contextmanager
def _opened(archive: Path) -> Iterator[ZipFile]:
    if not archive.is_file():
        raise Refused(
            "There is no file {archive}. Name one that `pycnolab backup` made.", archive=archive
        )
    if not is_backup(archive):
        raise Refused(
            "{archive} is not a pycnolab backup, or was cut short. Try another.", archive=archive
        )
    try:
        with ZipFile(archive) as contents:
            yield contents
    except _DAMAGE as error:
        raise damaged(archive, str(error)) from error


def damaged(archive: Path, how: str) -> Refused:
    return Refused(
        "The backup {archive} is damaged: {how}. Use another copy, or an earlier one.",
        archive=archive,
        how=how,
    )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
