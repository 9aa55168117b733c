"""The backup file: a zip archive with a manifest of file hashes and the hash chain's head."""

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
from daq.messages import Message
from db.records import LedgerHead

MANIFEST = "pycnolab-backup.json"
_FORMAT = 1
_GIGABYTE = 10**9
_MAX_BYTES = 100 * _GIGABYTE
_MAX_COMPRESSION_RATIO = 200  # records reach about 10; only a zip bomb reaches this
_MAX_MANIFEST_BYTES = _GIGABYTE // 10
_ZIP_ERRORS = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError)


class Manifest(BaseModel):
    """The description of a backup. `lacks` lists what the backup does not contain."""

    format: int
    software: str
    made_at: datetime
    head_seq: int
    head_hash: str
    sha256: dict[str, str]  # of each file, by its path within the lab
    lacks: list[str] = []

    @property
    def head(self) -> LedgerHead:
        """The last record of the hash chain when the backup was made."""
        return LedgerHead(self.head_seq, self.head_hash)


def read_manifest(archive: Path) -> Manifest:
    """Return a backup's manifest. Raises Refused if the file is not a usable backup."""
    with _open_archive(archive) as contents:
        _require_plausible_size(archive, contents)
        try:
            manifest = Manifest.model_validate_json(contents.read(MANIFEST))
        except ValidationError:
            raise damaged_backup_error(
                archive, "The backup's list of contents cannot be read."
            ) from None
    if manifest.format != _FORMAT:
        raise Refused(
            "The backup {archive} was made by pycnolab {software}. Install that release to "
            "restore the backup.",
            archive=archive,
            software=manifest.software,
        )
    return manifest


def _require_plausible_size(archive: Path, contents: ZipFile) -> None:
    size = sum(part.file_size for part in contents.infolist())
    limit = min(max(archive.stat().st_size * _MAX_COMPRESSION_RATIO, _GIGABYTE), _MAX_BYTES)
    if size > limit or contents.getinfo(MANIFEST).file_size > _MAX_MANIFEST_BYTES:
        raise Refused(
            "The backup {archive} cannot be restored, because it would unpack to {size_gb:.1f} "
            "GB. That is more than pycnolab accepts for a backup file of this size. Use another "
            "backup. (The limit is {ratio} times the size of the file, but at least 1 GB and at "
            "most 100 GB.)",
            archive=archive,
            size_gb=size / _GIGABYTE,
            ratio=_MAX_COMPRESSION_RATIO,
        )


def list_files(folder: Path, on_error: Callable[[OSError], None] | None = None) -> dict[str, Path]:
    """Return a folder's files by relative path, including broken links, which fail when read."""
    walk = os.walk(folder, onerror=on_error, followlinks=True)
    paths = sorted(Path(parent, name) for parent, _, names in walk for name in names)
    return {
        path.relative_to(folder).as_posix(): path
        for path in paths
        if os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113 - these never raise
    }


def is_backup(path: Path) -> bool:
    """Return whether a file is a backup, which must not be included in another backup."""
    if not is_zipfile(path):
        return False
    try:
        with ZipFile(path) as contents:
            return MANIFEST in contents.namelist()
    except BadZipFile:
        return False


def pack(copy: Path, archive: Path, head: LedgerHead, lacks: list[str]) -> None:
    """Write a copy of a lab folder, and its manifest, to an archive."""
    files = list_files(copy)
    manifest = Manifest(
        format=_FORMAT,
        software=__version__,
        made_at=datetime.now(UTC),
        head_seq=head.seq,
        head_hash=head.hash,
        sha256={name: _file_sha256(path) for name, path in files.items()},
        lacks=lacks,
    )
    archive.touch(0o600)  # the archive contains the signing key
    with archive.open("wb") as file:
        with ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as contents:
            contents.writestr(MANIFEST, manifest.model_dump_json(indent=1))
            for name, path in files.items():
                contents.write(path, name)
        file.flush()
        os.fsync(file.fileno())


def unpack(archive: Path, copy: Path) -> None:
    """Extract an archive into a folder, and check each file against the manifest."""
    hashes = read_manifest(archive).sha256
    with _open_archive(archive) as contents:
        if {*contents.namelist()} != {MANIFEST, *hashes} or not {RECORDS, FILE_NAME} <= {*hashes}:
            raise damaged_backup_error(
                archive, "The backup does not contain all the files in its list of contents."
            )
        needed = sum(part.file_size for part in contents.infolist())
        if needed > (free := shutil.disk_usage(copy.parent).free):
            raise Refused(
                "{archive} unpacks to {needed_gb:.1f} GB, and the disk has {free_gb:.1f} GB free. "
                "Free some space, or use another disk.",
                archive=archive,
                needed_gb=needed / _GIGABYTE,
                free_gb=free / _GIGABYTE,
            )
        for name, expected in hashes.items():
            path = Path(contents.extract(name, copy))  # `extract` never writes outside `copy`
            if _file_sha256(path) != expected:
                problem = Message(
                    "The file {file} inside the backup has changed since the backup was made.",
                    file=name,
                )
                raise damaged_backup_error(archive, problem)
            with path.open("r+b") as file:
                os.fsync(file.fileno())
            path.chmod(contents.getinfo(name).external_attr >> 16 & 0o777 | 0o600)
    (copy / CERTIFICATES).mkdir(exist_ok=True)


@contextmanager
def _open_archive(archive: Path) -> Iterator[ZipFile]:
    if not archive.is_file():
        raise Refused("There is no file {archive}. Select a pycnolab backup file.", archive=archive)
    if not is_backup(archive):
        raise Refused(
            "{archive} is not a pycnolab backup, or is incomplete. Select another file.",
            archive=archive,
        )
    try:
        with ZipFile(archive) as contents:
            yield contents
    except _ZIP_ERRORS as error:
        problem = Message("The zip archive cannot be read ({error}).", error=error)
        raise damaged_backup_error(archive, problem) from error


def damaged_backup_error(archive: Path, problem: str) -> Refused:
    """Return the error for a damaged backup. `problem` is a whole sentence."""
    return Refused(
        "The backup {archive} is damaged. {problem} Use another copy, or an earlier backup.",
        archive=archive,
        problem=problem,
    )


def _file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
