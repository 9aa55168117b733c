"""Check that the LIMS folder and the backup folder are safe places to write to."""

import os
from collections.abc import Callable
from pathlib import Path

from daq.lab.errors import Refused
from daq.lab.file_system import resolve_path
from daq.lab.folder import RECORDS
from daq.lab.lims_settings import RESERVED_FOLDERS
from daq.lab.location import STATE_FOLDER
from daq.lab.settings import Settings
from daq.messages import Message, sentences

PathResolver = Callable[[Path], Path]


def resolve_without_access(path: Path) -> Path:
    """Resolve a path without access to it, because the path may be on a share that hangs."""
    return Path(os.path.normpath(path.absolute()))


def lims_problem(
    lab_folder: Path, settings: Settings, resolve: PathResolver = resolve_path
) -> str | None:
    """Return why the LIMS folder cannot be used, or None if it is safe or not set."""
    name = settings.lims.outbox
    if name is None:
        return None
    reason = _overlap_with_lab(lab_folder, name, resolve)
    key = settings.certificates.key
    if not reason and key and resolve(lab_folder / key).is_relative_to(resolve(lab_folder / name)):
        reason = "The folder contains the signing key."
    return reason and sentences(
        Message("The LIMS folder {name} cannot be used.", name=name),
        reason,
        "A LIMS may read or delete every file in its folder, so select a folder that is used for "
        "nothing else.",
    )


def backup_problem(
    lab_folder: Path, settings: Settings, resolve: PathResolver = resolve_path
) -> str | None:
    """Return why the backup folder cannot be used, or None if it is safe or not set."""
    name, outbox = settings.backups.folder, settings.lims.outbox
    if name is None:
        return None
    reason = _overlap_with_lab(lab_folder, name, resolve)
    if (
        not reason
        and outbox
        and resolve(lab_folder / name).is_relative_to(resolve(lab_folder / outbox))
        # Nothing is written to an unusable LIMS folder, and the backups must continue.
        and not _overlap_with_lab(lab_folder, outbox, resolve)
    ):
        reason = (
            "The LIMS could read the backups in that folder. A backup contains the signing key, "
            "which signs the laboratory's documents and must stay secret."
        )
    return reason and sentences(
        Message("The backup folder {name} cannot be used.", name=name),
        reason,
        "Select a separate folder for the backups, preferably on another disk.",
    )


def check_change(lab_folder: Path, before: Settings, after: Settings) -> None:
    """Reject a change that makes a folder unusable. An existing problem blocks no other change."""
    if (before.lims.outbox, before.backups.folder) == (after.lims.outbox, after.backups.folder):
        return
    for find_problem in (lims_problem, backup_problem):
        problem = find_problem(lab_folder, after)
        if problem and problem != find_problem(lab_folder, before):
            raise Refused(problem)


def _overlap_with_lab(lab_folder: Path, name: str, resolve: PathResolver) -> str | None:
    if "\0" in name:
        return "The folder's name contains an invisible control character."
    lab_folder = resolve_path(lab_folder)
    folder = resolve(lab_folder / name)
    if folder == lab_folder:
        return "The folder is the lab folder itself."
    if lab_folder.is_relative_to(folder):
        return "The folder contains the lab folder."
    for reserved in (*RESERVED_FOLDERS, STATE_FOLDER):
        reserved_folder = resolve(lab_folder / reserved)
        if folder.is_relative_to(reserved_folder) or reserved_folder.is_relative_to(folder):
            return Message(
                "pycnolab keeps its own files in the folder “{name}”. The folder that you select "
                "must be separate from “{name}”, and neither folder may be inside the other.",
                name=reserved,
            )
    if resolve is resolve_path and _is_part_of_a_lab(folder):
        return "The folder contains files that belong to a pycnolab lab folder."
    return None


def _is_part_of_a_lab(folder: Path) -> bool:
    """Detect another lab's folders, and this lab's under another name, such as a share's."""
    lab_folders = (
        path.parent for path in (folder, *folder.parents) if path.name.lower() in RESERVED_FOLDERS
    )
    return any(os.path.lexists(lab / RECORDS) for lab in (folder, *lab_folders))
