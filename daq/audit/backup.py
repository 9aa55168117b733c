"""Backing up a lab folder while it is in use, and restoring one. Both verify."""

import shutil
import stat
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.audit.archive import Manifest, damaged, files_in, is_backup, manifest_of, pack, unpack
from daq.audit.verify import Verification, verify_lab
from daq.lab.errors import Refused
from daq.lab.folder import CERTIFICATES, RECORDS, Lab
from daq.lab.settings import FILE_NAME, Settings, require_lab
from db.store import Store

_SCRATCH = ".pycnolab-"

Progress = Callable[[int, int], None]


def back_up(folder: Path, target: Path, progress: Progress) -> Verification:
    """Records that fail verification are backed up all the same: they may be all there is."""
    require_lab(folder)
    if target.exists():
        raise Refused(f"{target} already exists, and is left as it is. Choose a new name.")
    if not target.parent.is_dir():
        raise Refused(f"There is no folder {target.parent}. Make it, or choose another place.")
    with TemporaryDirectory(prefix=_SCRATCH, dir=target.parent) as scratch:
        copy, archive = Path(scratch, "lab"), Path(scratch, "backup")
        _copy_lab(folder, copy)
        found = _verify(copy, progress)
        pack(copy, archive, found.head)
        shutil.rmtree(copy)
        unpack(archive, copy)  # what was written must read back whole
        archive.replace(target)
    return found


def restore(archive: Path, folder: Path, progress: Progress) -> tuple[Manifest, Verification]:
    manifest = manifest_of(archive)
    if folder.exists() and any(folder.iterdir()):
        raise Refused(
            f"{folder} is not empty, and a lab is never overwritten. Name a new folder with --lab."
        )
    made = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
            copy = Path(scratch)
            unpack(archive, copy)
            found = _verify(copy, progress)
            if found.ok and found.head != manifest.head:
                raise damaged(archive, "its records do not end where its manifest says")
            # lab.toml goes last: until it is there, the folder is not a lab.
            for entry in sorted(copy.iterdir(), key=lambda entry: entry.name == FILE_NAME):
                entry.rename(folder / entry.name)
    finally:
        if made and not any(folder.iterdir()):
            folder.rmdir()
    return manifest, found


def _copy_lab(folder: Path, copy: Path) -> None:
    """In this order, so that each certificate copied has its record, and each record its key."""
    (copy / CERTIFICATES).mkdir(parents=True)
    _copy_files(folder, copy, certificates=True)
    with closing(Store.open(folder / RECORDS)) as store:
        store.copy_to(copy / RECORDS)
    _copy_files(folder, copy, certificates=False)


def _copy_files(folder: Path, copy: Path, *, certificates: bool) -> None:
    for name, path in files_in(folder).items():
        # Excel and Word keep a locked file, named ~$..., beside each one that they have open.
        passing = name.startswith(RECORDS) or _SCRATCH in name or path.name.startswith("~$")
        if name.startswith(f"{CERTIFICATES}/") != certificates or passing or is_backup(path):
            continue
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            shutil.copyfile(path, copy / name)
            # Windows would not let a read-only copy be removed.
            (copy / name).chmod(path.stat().st_mode | stat.S_IWUSR)
        except FileNotFoundError:
            continue  # another process's temporary file


def _verify(copy: Path, progress: Progress) -> Verification:
    # Default settings, so that a mistake in lab.toml stops neither a backup nor a restore.
    with Lab(copy, Settings(), Store.open(copy / RECORDS), "backup") as lab:
        return verify_lab(lab, progress)
