"""Read a database that cannot be written, such as an archive, without creating any side files."""

import os
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from db.errors import LabChanged

_LOG_HEADER_BYTES = 32  # with the salts, which change whenever SQLite restarts the log
_COPY_ATTEMPTS = 20
_COPY_PAUSE_S = 0.02

_FileState = tuple[int, int, int] | None


def is_read_only(path: Path) -> bool:
    """Return whether the file or its folder is read-only.

    Read-only permission bits are respected even for an administrator, who could ignore them.
    """
    # On Windows, a folder's read-only attribute does not prevent writing.
    paths = [path] if os.name == "nt" else [path, path.parent]
    return not all(
        os.access(checked, os.W_OK) and checked.stat().st_mode & 0o222 for checked in paths
    )


def sqlite_uri(path: Path, mode: str) -> str:
    """Return a file URI with an empty host. SQLite rejects the host name of a Windows share."""
    location = path.absolute().as_posix()
    return (
        f"file://{'/' * (not location.startswith('/'))}{quote(os.fsencode(location), '/:')}?{mode}"
    )


class Snapshot:
    """The database as it was at one moment, for a reader that cannot take SQLite's locks.

    The file is read in place if its log is empty and `copy` is false. Such a read is valid only
    if `is_current` still holds afterwards. Otherwise a private copy is read.
    """

    def __init__(self, path: Path, *, copy: bool) -> None:
        self._path = path
        self._state = _read_file_state(path), _read_file_state(_wal_path(path))
        self._folder: TemporaryDirectory[str] | None = None
        self.uri = sqlite_uri(path, "immutable=1")
        if copy or self._state[1]:
            self._folder = TemporaryDirectory()
            target = Path(self._folder.name, path.name)
            try:
                _copy_with_log(path, target)
            except BaseException:
                self.close()
                raise
            self.uri = sqlite_uri(target, "mode=rw")

    @property
    def is_copy(self) -> bool:
        """Whether the snapshot is a private copy of the database."""
        return self._folder is not None

    def is_current(self) -> bool:
        """Return whether the database and its log are unchanged since the snapshot was taken."""
        return self._state == (
            _read_file_state(self._path),
            _read_file_state(_wal_path(self._path)),
        )

    def close(self) -> None:
        """Delete the private copy, if there is one."""
        if self._folder:
            self._folder.cleanup()


def _wal_path(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def _read_file_state(path: Path) -> _FileState:
    """Return what a write would change, or None for a missing or empty file."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if status.st_size else None


def _log_header(path: Path) -> bytes:
    try:
        with _wal_path(path).open("rb", buffering=0) as log:
            return log.read(_LOG_HEADER_BYTES)
    except FileNotFoundError:
        return b""


def _copy_with_log(path: Path, target: Path) -> None:
    """Copy the database and its log while another user may be writing to them.

    Until the log restarts, it holds every page that a checkpoint can change in the file. So the
    copy is consistent if the log did not restart, or if there is no log and the file is unchanged.
    """
    for _ in range(_COPY_ATTEMPTS):
        state, header = _read_file_state(path), _log_header(path)
        shutil.copyfile(path, target)
        try:
            shutil.copyfile(_wal_path(path), _wal_path(target))
        except FileNotFoundError:
            _wal_path(target).unlink(missing_ok=True)
        if header == _log_header(path) and (header or state == _read_file_state(path)):
            return
        time.sleep(_COPY_PAUSE_S)
    raise LabChanged(path)
