"""Making a lab from a backup. The restore is on record, and says what it may have undone."""

from contextlib import closing
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from daq.audit.archive import Manifest, damaged, manifest_of, unpack
from daq.audit.backup import Progress, settings_of, verify_copy
from daq.audit.scratch import remove_abandoned, scratch_in
from daq.audit.verify import Verification
from daq.lab import live, location, text
from daq.lab.errors import Refused
from daq.lab.folder import RECORDS
from daq.lab.numbering import CERTIFICATE, REPORT, beyond_a_lost_lab, paper_name
from daq.lab.settings import FILE_NAME
from db.ledger import Ledger
from db.schema import AccountRow, CertificateRow, ReportRow, RestoreRow, TokenRow
from db.store import Store

_TICK = timedelta(milliseconds=10)
_LETTERS = {"certificate": CERTIFICATE, "report": REPORT}


@dataclass(frozen=True)
class Restored:
    manifest: Manifest
    found: Verification
    warnings: list[str]
    next_certificate: str | None = None
    next_report: str | None = None


class LastGiven(NamedTuple):
    """The numbers of the lost lab's last papers, where they are known for certain."""

    certificate: int | None = None
    report: int | None = None


def restore(
    archive: Path, folder: Path, operator: str, progress: Progress, last_given: LastGiven
) -> Restored:
    manifest = manifest_of(archive)
    remove_abandoned(folder)
    if folder.exists() and any(folder.iterdir()):
        raise Refused(
            "{folder} is not empty, and a lab is never overwritten. Name a new folder with --lab.",
            folder=folder,
        )
    made = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with scratch_in(folder) as (copy, _):
            unpack(archive, copy)
            found = verify_copy(copy, progress, folder)
            if found.ok and found.head != manifest.head:
                raise damaged(archive, "its records do not end where its manifest says")
            found = replace(found, lacks=list(dict.fromkeys([*found.lacks, *manifest.lacks])))
            restored = Restored(manifest, found, [])
            if found.head.hash:  # or a table is missing, and nothing can be recorded
                name = text.name(operator, "The operator's name")
                with closing(Store.open(copy / RECORDS)) as store, store.writing(name) as ledger:
                    restored = _on_record(ledger, archive, restored, last_given)
            location.record(folder, restored=True)
            # lab.toml goes last: until it is there, the folder is not a lab.
            for entry in sorted(copy.iterdir(), key=lambda entry: entry.name == FILE_NAME):
                entry.rename(folder / entry.name)
    finally:
        if made and not any(folder.iterdir()):
            folder.rmdir()
    settings = settings_of(folder)
    if settings.lims.outbox:
        settings.lims.make_outbox(folder)
        restored.warnings.append("The LIMS keeps the results that it received after the backup.")
    if paused := live.pause_message(folder, settings, location.change_of(folder)):
        restored.warnings.append(paused)
    return restored


def _next_number(
    ledger: Ledger, kind: type[CertificateRow | ReportRow], paper: str, last_given: int | None
) -> int:
    following = ledger.next_number(kind)
    if last_given is None:
        return beyond_a_lost_lab(following, ledger.now, _TICK)
    if last_given + 1 < following:
        reached = paper_name(_LETTERS[paper], following - 1)
        raise Refused(
            "The backup's own numbers reach {reached}. Give the last "
            "{paper} that the lab ever issued, or leave --last-{paper} out.",
            reached=reached,
            paper=paper,
        )
    return last_given + 1


def _on_record(ledger: Ledger, archive: Path, done: Restored, last: LastGiven) -> Restored:
    row = RestoreRow(
        backup=archive.name.encode(errors="replace").decode(),
        backup_made_at=done.manifest.made_at,
        next_certificate=_next_number(ledger, CertificateRow, "certificate", last.certificate),
        next_report=_next_number(ledger, ReportRow, "report", last.report),
    )
    ledger.add(row)
    since = f"{done.manifest.made_at:%Y-%m-%d %H:%M} UTC"
    undone = {
        "Certificates withdrawn or amended since then are valid again": CertificateRow,
        "Accounts disabled since then work again, with their old roles and passwords": AccountRow,
        "Tokens revoked since then work again": TokenRow,
    }
    warnings = [
        f"Whatever was recorded after {since} is lost: runs, corrections, certificates, and "
        "withdrawals of results and equipment. Run numbers from then on are given again.",
        *(f"{words}. Look them over." for words, kind in undone.items() if ledger.last(kind)),
    ]
    following = paper_name(CERTIFICATE, row.next_certificate), paper_name(REPORT, row.next_report)
    return Restored(done.manifest, done.found, warnings, *following)
