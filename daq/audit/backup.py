"""Back up a lab folder while it is in use. The copy is verified, and lists what is missing."""

import os
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from daq.audit.archive import MANIFEST, is_backup, list_files, pack, unpack
from daq.audit.temporary_folders import TEMPORARY_PREFIX, temporary_paths_in
from daq.audit.verify import Verification, verify_lab
from daq.lab import last_backup
from daq.lab.errors import Refused
from daq.lab.folder import CERTIFICATES, RECORDS, REPORTS, Lab
from daq.lab.lims_settings import IS_PYCNOLAB_FILE
from daq.lab.settings import Settings
from daq.lab.settings_file import load_settings, require_lab
from daq.messages import Message, parts_of, sentences
from db.store import Store

Progress = Callable[[int, int], None]


def back_up(folder: Path, target: Path, progress: Progress) -> Verification:
    """Write a backup of a lab folder to a new file, and return the verification of the copy.

    Records that fail verification are still backed up, because they may be the only copy.
    """
    require_lab(folder)
    if target.exists():
        raise Refused(
            "{target} already exists, and was not changed. Enter a new file name.", target=target
        )
    if not target.parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Create the folder, or select another folder.",
            parent=target.parent,
        )
    with temporary_paths_in(target.parent) as (copy, archive):
        unreadable = _copy_lab(folder, copy)
        verification = verify_copy(copy, progress, folder)
        verification = replace(
            verification,
            missing_files=[*unreadable, *verification.missing_files],
            external_files=list(_external_file_warnings(folder)),
        )
        pack(
            copy,
            archive,
            verification.head,
            [*verification.missing_files, *verification.external_files],
        )
        shutil.rmtree(copy)
        unpack(archive, copy)  # proves that the whole archive can be read
        archive.replace(target)
    if verification.ok and not verification.missing_files:
        last_backup.update_last_backup(
            folder, made_at=datetime.now(UTC), head_seq=verification.head.seq, failure=None
        )
    return verification


def _copy_lab(folder: Path, copy: Path) -> list[str]:
    """Copy a lab folder, and return a message for each file that could not be read.

    Documents are copied first, then the database, then the other files. Each copied document
    therefore has its record, and each record has its signing key.
    """
    (copy / CERTIFICATES).mkdir(parents=True)
    errors = _copy_files(folder, copy, documents=True)
    with closing(Store.open(folder / RECORDS)) as store:
        store.copy_to(copy / RECORDS)
    errors += _copy_files(folder, copy, documents=False)
    messages = (
        Message("{file} could not be read ({reason}).", file=error.filename, reason=error.strerror)
        for error in errors
    )
    return list(dict.fromkeys(messages))


def _copy_files(folder: Path, copy: Path, *, documents: bool) -> list[OSError]:
    errors: list[OSError] = []
    for name, path in list_files(folder, errors.append).items():
        if (
            name.startswith((f"{CERTIFICATES}/", f"{REPORTS}/")) != documents
            or name.startswith((RECORDS, MANIFEST, last_backup.FILE_NAME))
            or path.name.startswith("~$")  # the lock file of a document open in Excel or Word
            or IS_PYCNOLAB_FILE(path.name)  # after a restore, the LIMS would receive the file again
            or TEMPORARY_PREFIX in name
        ):
            continue
        try:
            source = path.open("rb")
        except OSError as error:
            was_removed = isinstance(error, FileNotFoundError) and not path.is_symlink()
            if not was_removed:  # another process may remove its temporary file at any time
                errors.append(error)
            continue
        with source:
            if not is_backup(path):
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                with (copy / name).open("wb") as target:
                    shutil.copyfileobj(source, target)
                # Windows would not let a read-only copy be removed.
                (copy / name).chmod(os.fstat(source.fileno()).st_mode | stat.S_IWUSR)
    return [
        error
        for error in errors
        if not any(marker in str(error.filename) for marker in (TEMPORARY_PREFIX, "-queue"))
    ]


def settings_or_defaults(folder: Path) -> Settings:
    """Load the settings. A mistake in lab.toml must not stop a backup or a restore."""
    with suppress(Refused, OSError):
        return load_settings(folder)
    return Settings()


def _external_file_warnings(folder: Path) -> Iterator[str]:
    settings = settings_or_defaults(folder)
    signing = settings.certificates
    profiles = (
        instrument.protocol
        for instrument in settings.instruments.values()
        if "." in instrument.protocol
    )
    for name in filter(
        None, (signing.key, signing.signer, settings.lab.logo, *signing.fonts, *profiles)
    ):
        if not Path(os.path.normpath(folder.absolute() / name)).is_relative_to(folder.absolute()):
            yield Message(
                "The settings refer to {file}, which is outside the lab folder. That file is "
                "not included in the backup.",
                file=name,
            )


def verify_copy(copy: Path, progress: Progress, original: Path) -> Verification:
    """Verify a copy of a lab folder. Keys outside the folder are located from `original`."""
    settings = settings_or_defaults(copy)
    signing = settings.certificates
    outside = {
        field: str(original.absolute() / name)
        for field in ("key", "signer")
        if ".." in (name := getattr(signing, field) or "")
    }
    settings = settings.model_copy(update={"certificates": signing.model_copy(update=outside)})
    with Lab(copy, settings, Store.open(copy / RECORDS), "backup") as lab:
        verification = verify_lab(lab, progress)

    def with_original_paths(message: str) -> Message:
        return sentences(
            *(
                Message(part.text.replace(str(copy), str(original)), *part.actions[:1])
                for part in parts_of(message)
            )
        )

    return replace(
        verification, missing_files=list(map(with_original_paths, verification.missing_files))
    )
