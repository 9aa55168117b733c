"""Write one new file to the LIMS folder for each change of a certificate.

A file is first written as a hidden draft, then recorded in the database, and only then renamed. If
two processes try to write the same file, only one succeeds. After a crash, a recorded file that is
still a draft is renamed by the next call.
"""

import errno
import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import monotonic
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from sqlalchemy import Select, func, select
from typing_extensions import TypedDict

from daq.documents.certificates.register import CERTIFICATES
from daq.lab import folder_rules, live, temporary_files
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import OPERATOR, Lab
from daq.lab.lims_settings import IS_PYCNOLAB_FILE, may_create_outbox
from daq.lab.requests import Name, RequestModel
from daq.lims import change_detection, senaite
from daq.lims.feed import printed_sample_id
from daq.lims.file_layouts import build_file, remark_with_action
from daq.messages import Message, Operation, edit_setting, sentences, suggest
from db.errors import StoreError
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ChangeRow, EventRow, LimsFileRow

WEB_TIME_LIMIT_S = 20.0  # for a request that a browser or a program waits for
_REMARK_LIFETIME = timedelta(days=7)
_MAX_REMARKS = 200
_DRAFT_PREFIX, _DRAFT_SUFFIX = ".pycnolab-", ".part"
_DRAFT_NAME = f"{_DRAFT_PREFIX}{{}}{_DRAFT_SUFFIX}"
_TIME_LIMIT_REACHED = Message(
    "pycnolab is still checking some certificates for changes to send to the LIMS. The check "
    "continues automatically. You can also write the pending files now.",
    suggest(Operation.WRITE_LIMS_FILES),
)
_LAST_ATTEMPT_FILE = ".pycnolab-outbox.json"  # a backup excludes names that start with .pycnolab-


class _UnsafeFolder(Refused):
    """The LIMS folder is in a location where no file may be written."""

    pass


class LimsFileView(TypedDict):
    """A file that was written. pycnolab cannot know whether the LIMS imported the file."""

    name: str
    certificate: str
    sample: str
    retest: str | None  # the ID that the file has instead of the sample ID
    kind: str
    has_result: bool
    remark: str | None
    written_at: datetime


class WriteFilesRequest(RequestModel):
    """Write the pending LIMS files, and a new file for each certificate's current status."""

    certificates: list[Name] = Field(default_factory=list, title="Test certificates")
    retest: Name | None = Field(
        None,
        title="Retest ID",
        description="For SENAITE only. Send the result of one certificate to this retest of its "
        "sample, such as TK-402-R01. SENAITE creates a retest when you invalidate a sample.",
    )


class WriteResult(TypedDict):
    """The files that one call wrote, and the problem that prevented any others."""

    files: list[LimsFileView]
    trouble: str | None


class _LastAttempt(BaseModel):
    """The outcome of the last attempt to write files to the LIMS folder.

    The to-do list reads this outcome instead of the LIMS folder, which may be on a slow network.
    The outcome is not a record. If its file is lost, some work is repeated.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    renamed: str | None = None
    trouble: str | None = None

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Return the saved outcome, or the defaults if the file is missing or invalid."""
        try:
            return cls.model_validate_json((folder / _LAST_ATTEMPT_FILE).read_bytes())
        except (OSError, ValidationError):
            return cls()

    def save(self, folder: Path) -> None:
        """Write the outcome if it has changed. A failure to write is ignored."""
        if self != self.load(folder):
            with suppress(OSError):
                (folder / _LAST_ATTEMPT_FILE).write_text(self.model_dump_json(), "utf-8")


def is_in_use(lab: Lab) -> bool:
    """Return whether a LIMS folder is configured and the lab is writable."""
    return lab.settings.lims.outbox is not None and not lab.store.read_only


def outbox_path(lab: Lab) -> Path:
    """Return the path of the LIMS folder, which must be configured."""
    return lab.folder / not_none(lab.settings.lims.outbox)


def require_existing_folder(lab: Lab, name: str) -> None:
    """Reject a folder that does not exist, so that a typing error is noticed before it is saved."""
    if not (may_create_outbox(name) or os.path.isdir(lab.folder / name)):  # noqa: PTH112 - never raises
        raise Refused(
            "The folder {name} was not found on the server. Create or connect the folder first.",
            name=name,
        )


def record_first_use(lab: Lab) -> None:
    """Record the first use of the LIMS folder. Only changes after the first use get a file."""
    live.record_first_write(lab, not_none(lab.settings.lims.outbox))
    with lab.reading() as records:
        if change_detection.outbox_opened_event(records):
            return
    lab.settings.lims.make_outbox(lab.folder)
    with lab.store.writing(OPERATOR) as ledger:
        if not change_detection.outbox_opened_event(ledger):
            message = "From now on, each change of a certificate is written to the LIMS folder."
            ledger.add(EventRow(kind=change_detection.OUTBOX_OPENED, message=message))


def write_pending(lab: Lab, limit_s: float) -> WriteResult:
    """Write the pending files.

    This function never raises an error. It returns the problem, and the next call tries again.
    """
    deadline, files = monotonic() + limit_s, []
    problem: str | None
    try:
        record_first_use(lab)
        if obstacle := _write_obstacle(lab):
            return {"files": [], "trouble": obstacle}
        is_up_to_date = change_detection.record_new_changes(lab, limit_s)
        while change := _next_pending_change(lab):
            files += _write_file(lab, change, OPERATOR)
            if monotonic() > deadline + limit_s:
                is_up_to_date = False
                break
        if files:
            remove_abandoned_drafts(lab)
        problem = None if is_up_to_date else _TIME_LIMIT_REACHED
    except _UnsafeFolder as error:
        problem = str(error)
    except Exception as error:  # noqa: BLE001 - the caller's own work succeeded and is reported
        problem = sentences(
            _write_failure_message(lab, error),
            "No data is lost. pycnolab writes the remaining LIMS files when the LIMS folder is "
            "available again.",
        )
    _LastAttempt.load(lab.folder).model_copy(update={"trouble": problem}).save(lab.folder)
    return {"files": files, "trouble": problem}


def write_now(lab: Lab, request: WriteFilesRequest, limit_s: float = float("inf")) -> WriteResult:
    """Write the pending files, and then a new file for each named certificate's current status."""
    if lab.settings.lims.outbox is None:
        raise Refused("No LIMS folder is configured. Select a folder.", edit_setting("lims.outbox"))
    with lab.reading() as records:
        rows = dict.fromkeys(CERTIFICATES.find(records, name) for name in request.certificates)
        retest = _checked_retest(lab, records, list(rows), request.retest)
    if obstacle := _write_obstacle(lab) or folder_rules.lims_problem(lab.folder, lab.settings):
        raise Refused(obstacle)
    remove_abandoned_drafts(lab)
    result = write_pending(lab, limit_s)
    if result["trouble"]:
        advice = (
            "The LIMS files of the certificates that you selected will not be written "
            "automatically. Request these files again."
        )
        message = sentences(result["trouble"], advice if rows else None)
        raise Conflict(message) if has_backlog(result) else StoreError(message)
    already_written = {file["certificate"] for file in result["files"] if not retest}
    for row in (row for row in rows if CERTIFICATES.name_of(row) not in already_written):
        try:
            result["files"] += _write_again(lab, row, retest)
        except OSError as error:
            advice = Message(
                "Request the file of {name} again when the folder is available.",
                name=CERTIFICATES.name_of(row),
            )
            raise StoreError(sentences(_write_failure_message(lab, error), advice)) from error
    return result


def _checked_retest(
    lab: Lab, records: Records, rows: list[CertificateRow], retest: str | None
) -> str | None:
    if retest is None:
        return None
    if lab.settings.lims.layout != "senaite":
        raise Refused(
            "A retest ID is only for SENAITE files, but the LIMS settings select another file "
            "format. Omit the retest ID."
        ).about_field("retest")
    if len(rows) != 1:
        raise Refused(
            "A retest (a repeated test of a sample in SENAITE) can receive the result of only one "
            "test certificate. If you enter a retest ID, enter exactly one certificate number."
        )
    senaite.require_retest_of(printed_sample_id(records, rows[0]), retest.strip())
    return retest.strip()


def _write_again(lab: Lab, row: CertificateRow, retest: str | None) -> list[LimsFileView]:
    written: list[LimsFileView] = []
    while not written:
        _publish_last_file(lab)
        with lab.reading() as records:
            change = not_none(records.latest(ChangeRow.certificate_id, row.id))
        written = _write_file(lab, change, lab.operator, again=True, retest=retest)
    return written


def _write_failure_message(lab: Lab, error: Exception) -> str:
    return Message(
        "The LIMS folder {folder} could not be written: {cause}",
        folder=outbox_path(lab),
        cause=f"{error.strerror or error}." if isinstance(error, OSError) else error,
    )


def has_backlog(result: WriteResult) -> bool:
    """Return whether files are still pending only because the time limit was reached."""
    return result["trouble"] == _TIME_LIMIT_REACHED


def current_problem(lab: Lab) -> str | None:
    """Return why files are pending. `live.pause_reason` reports a lab that needs confirmation."""
    if not is_in_use(lab) or live.pause_reason(lab, lab.settings.lims.outbox):
        return None
    unsafe = folder_rules.lims_problem(
        lab.folder, lab.settings, folder_rules.resolve_without_access
    )
    return unsafe or _LastAttempt.load(lab.folder).trouble


def _write_obstacle(lab: Lab) -> str | None:
    """Return why nothing may be written, without access to the LIMS folder."""
    return live.pause_reason(lab, lab.settings.lims.outbox) or folder_rules.lims_problem(
        lab.folder, lab.settings, folder_rules.resolve_without_access
    )


def remove_abandoned_drafts(lab: Lab) -> None:
    """Remove the drafts of processes that were killed before they recorded the file."""
    with suppress(OSError, StoreError):
        if not is_in_use(lab) or _write_obstacle(lab):
            return
        for draft in outbox_path(lab).glob(_DRAFT_NAME.format("*")):
            name = draft.name.removeprefix(_DRAFT_PREFIX).removesuffix(_DRAFT_SUFFIX)
            with suppress(OSError):
                # In this order: a writer holds its draft until the file is recorded.
                if (
                    IS_PYCNOLAB_FILE(name)
                    and temporary_files.is_abandoned(draft)
                    and _may_delete_draft(lab, name)
                ):
                    draft.unlink()


def _may_delete_draft(lab: Lab, name: str) -> bool:
    """Return whether an abandoned draft may be deleted."""
    with lab.reading() as records:
        last = records.last(LimsFileRow)
        if last and last.name == name:  # recorded, and still to be renamed
            return False
        change = records.latest(ChangeRow.number, int(name.split("-")[2][:18]))
        if change and change.certificate_id and name.startswith(_file_name_prefix(records, change)):
            return True
    # Another lab may write to the same folder.
    return temporary_files.is_older_than(outbox_path(lab) / _DRAFT_NAME.format(name))


def _file_name_prefix(records: Records, change: ChangeRow) -> str:
    name = CERTIFICATES.name_of(_changed_certificate(records, change))
    return f"{name}-{change.number:06}-{change.kind}-"


def latest_files(records: Records, limit: int, offset: int = 0) -> list[LimsFileView]:
    """Return one page of the written files, newest first."""
    query = select(LimsFileRow.id).order_by(LimsFileRow.id.desc()).limit(limit).offset(offset)
    return [_file_view(records, row) for row in records.rows(LimsFileRow, query)]


def files_with_remarks(files: Iterable[LimsFileView]) -> list[LimsFileView]:
    """Return each sample's last file, if that file has a remark. `files` are oldest first."""
    return [file for file in {file["sample"]: file for file in files}.values() if file["remark"]]


def recent_remarks(records: Records) -> list[LimsFileView]:
    """Return the files whose remarks belong on the to-do list.

    pycnolab cannot know whether anyone has acted on a remark. A remark is therefore listed until it
    expires, or until the certificate has a newer file.
    """
    query = select(LimsFileRow.id).where(LimsFileRow.remark.is_not(None))
    rows = records.rows(LimsFileRow, query.order_by(LimsFileRow.id.desc()).limit(_MAX_REMARKS))
    since = datetime.now(UTC) - _REMARK_LIFETIME
    recent = (row for row in reversed(rows) if row.recorded_at > since)
    return files_with_remarks(
        _file_view(records, row) for row in recent if _is_latest_of_certificate(records, row)
    )


def _is_latest_of_certificate(records: Records, row: LimsFileRow) -> bool:
    change = records.get(ChangeRow, row.change_id)
    changes = records.where(ChangeRow.certificate_id, change.certificate_id)
    files = (records.latest(LimsFileRow.change_id, other.id) for other in changes)
    return not any(file and file.id > row.id for file in files)


def _pending_changes(records: Records) -> Select[Any]:
    opened = not_none(change_detection.outbox_opened_event(records))
    written = select(func.max(LimsFileRow.change_id)).where(~LimsFileRow.again)
    return select(ChangeRow.id).where(
        ChangeRow.id > (records.values(written)[0] or opened.id),
        ChangeRow.as_of > opened.id,
        ChangeRow.certificate_id + 0 > 0,  # + 0 stops SQLite from using this column's index
    )


def _next_pending_change(lab: Lab) -> ChangeRow | None:
    _publish_last_file(lab)
    with lab.reading() as records:
        return records.first(ChangeRow, _pending_changes(records).order_by(ChangeRow.id).limit(1))


def _write_file(
    lab: Lab, change: ChangeRow, operator: str, *, again: bool = False, retest: str | None = None
) -> list[LimsFileView]:
    """Write and record one file. Return an empty list if another process was first."""
    with lab.reading() as records:
        last = records.last(LimsFileRow)
        if not again and records.latest(LimsFileRow.change_id, change.id):
            return []
        # The suffix is random, because a counter would repeat its values after a restore.
        name = f"{_file_name_prefix(records, change)}{os.urandom(5).hex()}.csv"
        draft, row = _draft_path(lab, name), None
        built = build_file(records, change, lab.settings.lims, retest)
    _publish_last_file(lab)  # so that only the last recorded file can be a draft
    try:
        with temporary_files.creating(draft) as file:
            file.write(built.content)
            file.flush()
            os.fsync(file.fileno())
            with lab.store.writing(operator) as ledger:
                if ledger.last(LimsFileRow) == last:
                    remark = None if again and built.has_result else built.remark
                    flags = {"again": again, "has_result": built.has_result}
                    row = ledger.add(
                        LimsFileRow(
                            change_id=change.id, name=name, remark=remark, retest=retest, **flags
                        )
                    )
    except (OSError, StoreError):
        with suppress(OSError):
            draft.unlink()
        raise
    if row is None:
        draft.unlink(missing_ok=True)
        return []
    _publish_last_file(lab)
    with lab.reading() as records:
        return [_file_view(records, row)]


def _publish_last_file(lab: Lab) -> None:
    """Rename the last recorded file if it is still a draft, or delete a result that is invalid."""
    with lab.reading() as records:
        last, outcome = records.last(LimsFileRow), _LastAttempt.load(lab.folder)
        if last is None or last.name == outcome.renamed:
            return
        certificate = _changed_certificate(records, records.get(ChangeRow, last.change_id))
        is_stale = last.has_result and CERTIFICATES.status(records, certificate).state != "valid"
    draft = _draft_path(lab, last.name)
    with suppress(FileNotFoundError):  # the draft has already been renamed
        if is_stale:  # the next file reports the new status
            draft.unlink()
        else:
            draft.rename(draft.with_name(last.name))
    _draft_path(lab, last.name)  # raises an error if the whole folder was missing
    outcome.model_copy(update={"renamed": last.name}).save(lab.folder)


def _draft_path(lab: Lab, name: str) -> Path:
    """Return a draft's path. The folder is not created, because it may be a disconnected share."""
    if problem := folder_rules.lims_problem(lab.folder, lab.settings):
        raise _UnsafeFolder(problem)
    if not (folder := outbox_path(lab)).is_dir():
        raise FileNotFoundError(
            errno.ENOENT, "The path is a file" if folder.exists() else "The folder was not found"
        )
    return folder / _DRAFT_NAME.format(name)


def _changed_certificate(records: Records, change: ChangeRow) -> CertificateRow:
    return records.get(CertificateRow, not_none(change.certificate_id))


def _file_view(records: Records, row: LimsFileRow) -> LimsFileView:
    change = records.get(ChangeRow, row.change_id)
    certificate = _changed_certificate(records, change)
    return {
        "name": row.name,
        "certificate": CERTIFICATES.name_of(certificate),
        "sample": printed_sample_id(records, certificate),
        "retest": row.retest,
        "kind": change.kind,
        "has_result": row.has_result,
        "remark": row.remark and remark_with_action(row.remark, CERTIFICATES.name_of(certificate)),
        "written_at": row.recorded_at,
    }
