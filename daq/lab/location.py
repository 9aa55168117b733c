"""Record where a lab folder is, so that a copied, moved or restored lab can be recognised.

The location is kept in a file and not in the database, so that opening a lab adds no record.
"""

import os
import shutil
import socket
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from pydantic import BaseModel, ValidationError

from daq.lab.file_system import resolve_path, stable_inode
from daq.messages import Message

STATE_FOLDER = ".pycnolab-state"  # a backup excludes names that start with .pycnolab-
_LOCATION_FILE = Path(STATE_FOLDER, "location.json")


class _Location(BaseModel, defer_build=True):  # most commands never read the file
    path: str
    host: str
    machine_id: str | None
    inode: int | None  # of the file itself: a copy that is put back at the same path has another
    restored: bool = False


def is_recorded(folder: Path) -> bool:
    """Return whether the lab folder has a location file, even an unreadable one."""
    return os.path.lexists(folder / _LOCATION_FILE)


def record_if_missing(folder: Path) -> None:
    """Record the location of a new lab, or of a lab from a release that recorded none."""
    if not is_recorded(folder):
        with suppress(OSError):
            _create_location_file(folder, restored=False)


def record_location(folder: Path, *, restored: bool = False) -> None:
    """Replace the recorded location with the present one."""
    if (folder / STATE_FOLDER).is_symlink():  # as in a copy made of links to the original
        (folder / STATE_FOLDER).unlink()
    (folder / _LOCATION_FILE).unlink(missing_ok=True)
    _create_location_file(folder, restored=restored)


def describe_location_change(folder: Path) -> str | None:
    """Return a sentence that says how the location differs from the recorded one, if it does."""
    try:
        before = _Location.model_validate_json((folder / _LOCATION_FILE).read_bytes())
        now = _current_location(folder)
    except (OSError, ValidationError):
        return (
            "This lab folder may be a copy, because the file that records its location "
            "cannot be read."
        )
    if before.restored:
        return "This lab folder was restored from a backup."
    if _are_known_to_differ(before.machine_id, now.machine_id):
        return Message(
            "This lab folder was copied or moved from {path} on another computer.", path=before.path
        )
    if before.host != now.host:
        return Message(
            "This lab folder was copied or moved from {path} on the computer {host}.",
            path=before.path,
            host=before.host,
        )
    if Path(before.path) != Path(now.path):
        return Message("This lab folder was copied or moved from {path}.", path=before.path)
    if _are_known_to_differ(before.inode, now.inode):
        return "This lab folder was replaced by a copy."
    return None


def describe_location(folder: Path) -> str:
    """Return the folder's absolute path and the computer's name, for a message."""
    return f"{_escape_unencodable(str(resolve_path(folder)))} on the computer {_short_host_name()}"


def _are_known_to_differ(before: object, now: object) -> bool:
    return None not in (before, now) and before != now


def _create_location_file(folder: Path, *, restored: bool) -> None:
    path = folder / _LOCATION_FILE
    if not path.parent.is_dir():
        path.parent.mkdir()
        with suppress(OSError):  # whoever may write to the lab may also confirm its location
            shutil.copymode(folder, path.parent)
    file = path.open("xb")
    try:
        with file:
            location = _current_location(folder).model_copy(update={"restored": restored})
            file.write(location.model_dump_json(indent=1).encode())
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        path.unlink()
        raise
    with suppress(OSError):  # whoever may read the lab may also read its location
        path.chmod(folder.stat().st_mode & 0o666)


def _current_location(folder: Path) -> _Location:
    return _Location(
        path=_escape_unencodable(str(resolve_path(folder))),
        host=_short_host_name(),
        machine_id=_machine_id(),
        inode=stable_inode(folder / _LOCATION_FILE),
    )


def _short_host_name() -> str:
    # The domain part can change with the network that the computer is connected to.
    return _escape_unencodable(socket.gethostname().partition(".")[0].lower())


def _escape_unencodable(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


@cache
def _machine_id() -> str | None:
    """Return a hash of the operating system's installation ID, which should stay private."""
    identifier = ""
    with suppress(OSError):
        if sys.platform == "win32":
            import winreg

            name, access = r"SOFTWARE\Microsoft\Cryptography", winreg.KEY_WOW64_64KEY
            with winreg.OpenKey(
                winreg.HKEY_LOCAL_MACHINE, name, 0, winreg.KEY_READ | access
            ) as key:
                identifier = winreg.QueryValueEx(key, "MachineGuid")[0]
        else:
            identifier = Path("/etc/machine-id").read_text("ascii", "replace").strip()
    return sha256(f"pycnolab {identifier}".encode()).hexdigest()[:16] if identifier else None
