"""Backing up a lab folder while it is in use. The copy is verified, and says what it lacks."""

import os
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from daq.audit.archive import MANIFEST, files_in, is_backup, pack, unpack
from daq.audit.scratch import SCRATCH, scratch_in
from daq.audit.verify import Verification, verify_lab
from daq.lab import last_backup
from daq.lab.errors import Refused
from daq.lab.folder import CERTIFICATES, RECORDS, REPORTS, Lab
from daq.lab.lims_settings import IS_OUR_FILE
from daq.lab.settings import Settings, load_settings, require_lab
from db.store import Store

Progress = Callable[[int, int], None]


def back_up(folder: Path, target: Path, progress: Progress) -> Verification:
    """Records that fail verification are backed up all the same: they may be all there is."""
    require_lab(folder)
    if target.exists():
        raise Refused(
            "{target} already exists, and is left as it is. Choose a new name.", target=target
        )
    if not target.parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Make it, or choose another place.", parent=target.parent
        )
    with scratch_in(target.parent) as (copy, archive):
        unread = _copy_lab(folder, copy)
        found = verify_copy(copy, progress, folder)
        found = replace(found, lacks=[*unread, *found.lacks], elsewhere=list(_elsewhere(folder)))
        pack(copy, archive, found.head, [*found.lacks, *found.elsewhere])
        shutil.rmtree(copy)
        unpack(archive, copy)  # what was written must read back whole
        archive.replace(target)
    if found.ok and not found.lacks:
        last_backup.update(folder, made_at=datetime.now(UTC), head_seq=found.head.seq, failure=None)
    return found


def _copy_lab(folder: Path, copy: Path) -> list[str]:
    """In this order, so that each certificate copied has its record, and each record its key."""
    (copy / CERTIFICATES).mkdir(parents=True)
    faults = _copy_files(folder, copy, certificates=True)
    with closing(Store.open(folder / RECORDS)) as store:
        store.copy_to(copy / RECORDS)
    faults += _copy_files(folder, copy, certificates=False)
    return list(dict.fromkeys(f"{e.filename} could not be read ({e.strerror})." for e in faults))


def _copy_files(folder: Path, copy: Path, *, certificates: bool) -> list[OSError]:
    faults: list[OSError] = []
    for name, path in files_in(folder, faults.append).items():
        # Excel and Word keep a locked file, named ~$..., beside each one that they have open.
        passing = name.startswith(
            (RECORDS, MANIFEST, last_backup.FILE_NAME)
        ) or path.name.startswith("~$")
        passing |= bool(IS_OUR_FILE(path.name))  # restored, the LIMS would get it a second time
        if (
            name.startswith((f"{CERTIFICATES}/", f"{REPORTS}/")) != certificates
            or passing
            or SCRATCH in name
        ):
            continue
        try:
            source = path.open("rb")
        except OSError as error:
            gone = isinstance(error, FileNotFoundError) and not path.is_symlink()
            faults += [error] * (not gone)  # another process's temporary file may go
            continue
        with source:
            if not is_backup(path):
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                with (copy / name).open("wb") as target:
                    shutil.copyfileobj(source, target)
                # Windows would not let a read-only copy be removed.
                (copy / name).chmod(os.fstat(source.fileno()).st_mode | stat.S_IWUSR)
    return [
        each for each in faults if not any(p in str(each.filename) for p in (SCRATCH, "-queue"))
    ]


def settings_of(folder: Path) -> Settings:
    """A mistake in lab.toml stops neither a backup nor a restore."""
    with suppress(Refused, OSError):
        return load_settings(folder)
    return Settings()


def _elsewhere(folder: Path) -> Iterator[str]:
    settings = settings_of(folder)
    signing = settings.certificates
    profiles = (each.protocol for each in settings.instruments.values() if "." in each.protocol)
    for name in filter(
        None, (signing.key, signing.signer, settings.lab.logo, *signing.fonts, *profiles)
    ):
        if not Path(os.path.normpath(folder.absolute() / name)).is_relative_to(folder.absolute()):
            yield f"lab.toml names {name}, which is outside the lab folder and not in the backup."


def verify_copy(copy: Path, progress: Progress, original: Path) -> Verification:
    """A key that lab.toml names outside the lab is looked for from `original`."""
    settings = settings_of(copy)
    signing = settings.certificates
    outside = {
        field: str(original.absolute() / name)
        for field in ("key", "signer")
        if ".." in (name := getattr(signing, field) or "")
    }
    settings = settings.model_copy(update={"certificates": signing.model_copy(update=outside)})
    with Lab(copy, settings, Store.open(copy / RECORDS), "backup") as lab:
        found = verify_lab(lab, progress)
    return replace(found, lacks=[each.replace(str(copy), str(original)) for each in found.lacks])
