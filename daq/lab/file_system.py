"""Identify the storage that holds a path: a local disk, a share or a synchronised folder."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_MOUNT_TABLE = Path("/proc/self/mounts")
_NETWORK_TYPES = frozenset(
    {
        *("nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "glusterfs", "lustre", "davfs"),
        *("vboxsf", "drvfs", "fuse.sshfs", "fuse.rclone", "fuse.glusterfs", "fuse.gvfsd-fuse"),
        *("fuse.s3fs", "fuse.vmhgfs-fuse"),
    }
)
# Other file systems, such as FAT and overlayfs, may renumber a file when they are mounted again.
_TYPES_WITH_STABLE_INODES = frozenset({"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "tmpfs"})
_WINDOWS_DRIVE_REMOTE = 4

_SYNC_FOLDER_NAMES = {
    "OneDrive": r"OneDrive( ?-.+)?",
    "Dropbox": r"Dropbox( \(.+\))?",
    "Google Drive": r"Google ?Drive(-.+)?|My Drive|Shared drives",
    "iCloud Drive": r"iCloud ?Drive|Mobile Documents",
}
# Each program keeps one of these at the top of a folder that it synchronises.
_SYNC_MARKERS = {
    ".dropbox.cache": "Dropbox",
    ".stfolder": "Syncthing",
    ".sync/ID": "Resilio Sync",
    ".nextcloudsync.log": "Nextcloud",
    ".owncloudsync.log": "ownCloud",
}


class _Mount(NamedTuple):
    point: PurePosixPath
    type: str
    options: str


def resolve_path(path: Path) -> Path:
    """Return the absolute path with all links followed. A loop of links raises no error."""
    try:
        return Path(os.path.realpath(path))
    except (OSError, ValueError):
        return Path(os.path.normpath(path.absolute()))


def mount_point(path: Path) -> Path:
    """Return the mount point or drive that holds the path."""
    path = resolve_path(path)
    return next((folder for folder in (path, *path.parents) if os.path.ismount(folder)), path)


def is_on_network(path: Path) -> bool:
    """Return whether the path is on a network share or a virtual machine's shared folder."""
    path = resolve_path(path)
    if sys.platform == "win32":
        import ctypes

        is_unc = path.drive.startswith("\\\\") and not path.drive.endswith(":")
        return is_unc or ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _WINDOWS_DRIVE_REMOTE
    mount = _find_mount(path)
    # WSL shows Windows' drives as 9p. Some container runtimes use 9p for a local disk.
    return mount is not None and (mount.type in _NETWORK_TYPES or "aname=drvfs" in mount.options)


def synchronising_program(folder: Path) -> str | None:
    """Return the name of the program that appears to synchronise the folder."""
    folder = resolve_path(folder)
    for ancestor in (folder, *folder.parents):
        for program, pattern in _SYNC_FOLDER_NAMES.items():
            if re.fullmatch(pattern, ancestor.name):
                return program
        for marker, program in _SYNC_MARKERS.items():
            if os.path.lexists(ancestor / marker):
                return program
    return None


def stable_inode(path: Path) -> int | None:
    """Return the file's number, if the file system keeps that number across restarts."""
    path = resolve_path(path)
    if sys.platform == "win32":
        import ctypes

        name = ctypes.create_unicode_buffer(32)
        ctypes.windll.kernel32.GetVolumeInformationW(
            path.anchor, None, 0, None, None, None, name, len(name)
        )
        is_stable = name.value == "NTFS" and not is_on_network(path)
    else:
        mount = _find_mount(path)
        is_stable = mount is not None and mount.type in _TYPES_WITH_STABLE_INODES
    return path.stat().st_ino if is_stable else None


def _find_mount(path: Path) -> _Mount | None:
    mounts = []
    with suppress(OSError):  # only Linux has this table
        for line in os.fsdecode(_MOUNT_TABLE.read_bytes()).split("\n"):
            if len(fields := line.split(" ")) > 3:
                point = re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), fields[1])
                mounts.append(_Mount(PurePosixPath(point), fields[2], fields[3]))
    # Reversed, because a later mount hides an earlier one at the same point.
    above = (mount for mount in reversed(mounts) if path.is_relative_to(mount.point))
    return max(above, key=lambda mount: len(mount.point.parts), default=None)
