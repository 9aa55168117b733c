"""Create a lab folder from a backup. The restore is recorded, with a warning of what is lost."""

from contextlib import closing
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from daq.audit.archive import Manifest, damaged_backup_error, read_manifest, unpack
from daq.audit.backup import Progress, settings_or_defaults, verify_copy
from daq.audit.temporary_folders import remove_abandoned, temporary_paths_in
from daq.audit.verify import Verification
from daq.lab import live, location, text
from daq.lab.errors import Refused
from daq.lab.folder import RECORDS
from daq.lab.numbering import CERTIFICATE, REPORT, format_document_number, next_number_after_restore
from daq.lab.settings import FILE_NAME
from daq.messages import Message, set_options
from db.ledger import Ledger
from db.rows import Row
from db.schema import AccountRow, CertificateRow, ReportRow, RestoreRow, TokenRow
from db.store import Store

_NUMBER_INTERVAL = timedelta(milliseconds=10)
# Each warning is shown if the backup has a row in that table.
_UNDONE_WARNINGS: dict[type[Row], str] = {
    CertificateRow: "Certificates that were withdrawn or amended after the backup are valid "
    "again. Withdraw or amend those certificates again.",
    AccountRow: "Accounts that were disabled after the backup are enabled again, with their old "
    "roles and passwords. Disable those accounts again.",
    TokenRow: "Tokens that were revoked after the backup are valid again. Revoke those API tokens "
    "again.",
}


@dataclass(frozen=True)
class RestoreResult:
    """The outcome of a restore, and the numbers that the next documents will have."""

    manifest: Manifest
    verification: Verification
    warnings: list[str]
    next_certificate: str | None = None
    next_report: str | None = None


class LastIssued(NamedTuple):
    """The last document numbers that the lost laboratory issued, if known for certain."""

    certificate: int | None = None
    report: int | None = None


def restore(
    archive: Path, folder: Path, operator: str, progress: Progress, last_issued: LastIssued
) -> RestoreResult:
    """Restore a backup into a folder that is new or empty."""
    manifest = read_manifest(archive)
    remove_abandoned(folder)
    if folder.exists() and any(folder.iterdir()):
        raise Refused(
            "{folder} is not empty, and a lab is never overwritten. Select a new folder.",
            set_options(lab=None),
            folder=folder,
        )
    is_new_folder = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with temporary_paths_in(folder) as (copy, _):
            unpack(archive, copy)
            verification = verify_copy(copy, progress, folder)
            if verification.ok and verification.head != manifest.head:
                raise damaged_backup_error(
                    archive,
                    "The last record in the backup's database is not the record that was last "
                    "when the backup was made.",
                )
            verification = replace(
                verification,
                missing_files=list(dict.fromkeys([*verification.missing_files, *manifest.lacks])),
            )
            restored = RestoreResult(manifest, verification, [])
            if verification.head.hash:  # otherwise a table is missing, and nothing can be recorded
                name = text.parse_name(operator, "The operator's name")
                with closing(Store.open(copy / RECORDS)) as store, store.writing(name) as ledger:
                    restored = _record_restore(ledger, archive, restored, last_issued)
            location.record_location(folder, restored=True)
            # lab.toml is moved last, because the folder is not a lab until it has that file.
            for entry in sorted(copy.iterdir(), key=lambda entry: entry.name == FILE_NAME):
                entry.rename(folder / entry.name)
    finally:
        if is_new_folder and not any(folder.iterdir()):
            folder.rmdir()
    settings = settings_or_defaults(folder)
    if settings.lims.outbox:
        settings.lims.make_outbox(folder)
        restored.warnings.append("The LIMS keeps the results that it received after the backup.")
    if paused := live.pause_message(folder, settings, location.describe_location_change(folder)):
        restored.warnings.append(paused)
    return restored


def _next_number(
    ledger: Ledger, table: type[CertificateRow | ReportRow], prefix: str, last_issued: int | None
) -> int:
    next_in_backup = ledger.next_number(table)
    if last_issued is None:
        return next_number_after_restore(next_in_backup, ledger.now, _NUMBER_INTERVAL)
    if last_issued + 1 < next_in_backup:
        raise Refused(
            "The backup already contains {last_in_backup}, which is a higher number than the "
            "{entered} that you entered. Enter the last number that the laboratory ever issued, "
            "or enter no number.",
            last_in_backup=format_document_number(prefix, next_in_backup - 1),
            entered=format_document_number(prefix, last_issued),
        )
    return last_issued + 1


def _record_restore(
    ledger: Ledger, archive: Path, result: RestoreResult, last_issued: LastIssued
) -> RestoreResult:
    """Record the restore, and add the warnings and the next document numbers to the result."""
    row = RestoreRow(
        backup=archive.name.encode(errors="replace").decode(),
        backup_made_at=result.manifest.made_at,
        next_certificate=_next_number(ledger, CertificateRow, CERTIFICATE, last_issued.certificate),
        next_report=_next_number(ledger, ReportRow, REPORT, last_issued.report),
    )
    ledger.add(row)
    lost = Message(
        "Everything that was recorded after {made_at:%Y-%m-%d %H:%M} UTC is lost, including "
        "runs, data corrections, certificates and changes of status. Run numbers after that "
        "time will be used again.",
        made_at=result.manifest.made_at,
    )
    undone = (warning for table, warning in _UNDONE_WARNINGS.items() if ledger.last(table))
    return replace(
        result,
        warnings=[lost, *undone],
        next_certificate=format_document_number(CERTIFICATE, row.next_certificate),
        next_report=format_document_number(REPORT, row.next_report),
    )
