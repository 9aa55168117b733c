"""The LIMS folder: one new file for each change of a certificate.

A file is written under a dot-name, put on record, and only then renamed. So of two processes one
writes it, and after a crash the dot-name tells whether it is still to be renamed.
"""

import errno
import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import monotonic
from typing import Any

from sqlalchemy import Select, func, select
from typing_extensions import TypedDict

from daq.documents.certificates.register import CERTIFICATES
from daq.lab import folder_rules, in_use, live
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import OPERATOR, Lab
from daq.lab.lims_settings import IS_OUR_FILE, is_ours_to_make
from daq.lims import following
from daq.lims.bookmarks import Bookmark
from daq.lims.feed import sample_of
from daq.lims.layouts import lay_out
from db.errors import StoreError
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ChangeRow, EventRow, LimsFileRow

_REMARK_LASTS = timedelta(days=7)
_MOST_REMARKS = 200
_DRAFT_PREFIX, _DRAFT_SUFFIX = ".pycnolab-", ".part"
_DRAFT = f"{_DRAFT_PREFIX}{{}}{_DRAFT_SUFFIX}"
_BEHIND = (
    "Not every certificate has been looked at for the LIMS folder yet. The next command or the "
    "server carries on, or run `pycnolab lims write`."
)


class _UnsafeFolder(Refused):
    pass


class FileView(TypedDict):
    """It was written. Whether the LIMS took it, only the LIMS can say."""

    name: str
    certificate: str
    sample: str
    kind: str
    has_result: bool
    remark: str | None
    written_at: datetime


class Written(TypedDict):
    """`trouble` is why some files are still to be written."""

    files: list[FileView]
    trouble: str | None


class _Outcome(Bookmark):
    """Of the last try. With this, nobody need wait for a network folder that has nothing to get."""

    file_name = ".pycnolab-outbox.json"

    renamed: str | None = None
    trouble: str | None = None


def is_in_use(lab: Lab) -> bool:
    return lab.settings.lims.outbox is not None and not lab.store.read_only


def folder_of(lab: Lab) -> Path:
    return lab.folder / not_none(lab.settings.lims.outbox)


def require_a_folder(lab: Lab, name: str) -> None:
    """Before it is named in the settings, so that a slip in typing it is seen at once."""
    if not (is_ours_to_make(name) or os.path.isdir(lab.folder / name)):  # noqa: PTH112 - never raises
        raise Refused("The server finds no folder {name}. Make it or connect it first.", name=name)


def begin(lab: Lab) -> None:
    """What changes from the first call on gets a file. What came before does not."""
    live.record_first_write(lab, not_none(lab.settings.lims.outbox))
    with lab.reading() as records:
        if following.opening_of_the_outbox(records):
            return
    lab.settings.lims.make_outbox(lab.folder)
    with lab.store.writing(OPERATOR) as ledger:
        if not following.opening_of_the_outbox(ledger):
            message = "From now on, each change of a certificate is written to the LIMS folder."
            ledger.add(EventRow(kind=following.OUTBOX_OPENED, message=message))


def write_waiting(lab: Lab, limit_s: float) -> Written:
    """It never fails: what could not be written is `trouble`, and waits for the next call."""
    deadline, files, trouble = monotonic() + limit_s, [], None
    try:
        begin(lab)
        if obstacle := _obstacle(lab):
            return {"files": [], "trouble": obstacle}
        is_whole = following.catch_up(lab, limit_s)
        while change := _next_waiting(lab):
            files += _write(lab, change, OPERATOR)
            if monotonic() > deadline + limit_s:
                is_whole = False
                break
        if files:
            remove_abandoned_drafts(lab)
        trouble = None if is_whole else _BEHIND
    except _UnsafeFolder as error:
        trouble = str(error)
    except Exception as error:  # noqa: BLE001 - the work that called is done, and must say so
        trouble = (
            f"{_not_written(lab, error)} No change is lost: the next command or the server writes "
            "what waits, once it can."
        )
    _Outcome.of(lab.folder).model_copy(update={"trouble": trouble}).keep(lab.folder)
    return {"files": files, "trouble": trouble}


def write_now(lab: Lab, names: Iterable[str] = (), limit_s: float = float("inf")) -> Written:
    """All that waits, and then these certificates as they now stand, under new names."""
    if lab.settings.lims.outbox is None:
        raise Refused("There is no LIMS folder. Set `outbox` under [lims] in lab.toml.")
    with lab.reading() as records:
        rows = dict.fromkeys(CERTIFICATES.find(records, name) for name in names)
    if obstacle := _obstacle(lab) or folder_rules.lims_problem(lab.folder, lab.settings):
        raise Refused(obstacle)
    remove_abandoned_drafts(lab)
    done = write_waiting(lab, limit_s)
    if done["trouble"]:
        again = " Those that you named are not kept waiting: ask for them again." * bool(rows)
        raise (Conflict if is_behind(done) else StoreError)(done["trouble"] + again)
    just_now = {each["certificate"] for each in done["files"]}
    for row in (row for row in rows if CERTIFICATES.name_of(row) not in just_now):
        try:
            done["files"] += _write_again(lab, row)
        except OSError as error:
            advice = f"Ask for {CERTIFICATES.name_of(row)} again, once it can."
            raise StoreError(f"{_not_written(lab, error)} {advice}") from error
    return done


def _write_again(lab: Lab, row: CertificateRow) -> list[FileView]:
    written: list[FileView] = []
    while not written:
        _rename_the_last(lab)
        with lab.reading() as records:
            change = not_none(records.latest(ChangeRow.certificate_id, row.id))
        written = _write(lab, change, lab.operator, again=True)
    return written


def _not_written(lab: Lab, error: Exception) -> str:
    why = f"{error.strerror or error}." if isinstance(error, OSError) else error
    return f"The LIMS folder {folder_of(lab)} could not be written: {why}"


def is_behind(done: Written) -> bool:
    """Whether only time was lacking."""
    return done["trouble"] == _BEHIND


def trouble_of(lab: Lab) -> str | None:
    """Return why files are waiting. `live.why_paused` reports a lab that needs confirmation."""
    if not is_in_use(lab) or live.why_paused(lab, lab.settings.lims.outbox):
        return None
    unsafe = folder_rules.lims_problem(lab.folder, lab.settings, folder_rules.by_name)
    return unsafe or _Outcome.of(lab.folder).trouble


def _obstacle(lab: Lab) -> str | None:
    """Return why nothing may be written, without access to the LIMS folder."""
    return live.why_paused(lab, lab.settings.lims.outbox) or folder_rules.lims_problem(
        lab.folder, lab.settings, folder_rules.by_name
    )


def remove_abandoned_drafts(lab: Lab) -> None:
    """Remove the drafts of processes that were killed before they recorded the file."""
    with suppress(OSError, StoreError):
        if not is_in_use(lab) or _obstacle(lab):
            return
        for draft in folder_of(lab).glob(_DRAFT.format("*")):
            name = draft.name.removeprefix(_DRAFT_PREFIX).removesuffix(_DRAFT_SUFFIX)
            with suppress(OSError):
                # In this order: a writer holds its draft until the file is recorded.
                if IS_OUR_FILE(name) and in_use.is_abandoned(draft) and _is_unwanted(lab, name):
                    draft.unlink()


def _is_unwanted(lab: Lab, name: str) -> bool:
    with lab.reading() as records:
        last = records.last(LimsFileRow)
        if last and last.name == name:  # recorded, and still to be renamed
            return False
        change = records.latest(ChangeRow.number, int(name.split("-")[2][:18]))
        if change and change.certificate_id and name.startswith(_name_start(records, change)):
            return True
    # Another lab may write to the same folder.
    return in_use.is_older_than(folder_of(lab) / _DRAFT.format(name))


def _name_start(records: Records, change: ChangeRow) -> str:
    name = CERTIFICATES.name_of(_certificate_of(records, change))
    return f"{name}-{change.number:06}-{change.kind}-"


def latest_files(records: Records, limit: int, offset: int = 0) -> list[FileView]:
    query = select(LimsFileRow.id).order_by(LimsFileRow.id.desc()).limit(limit).offset(offset)
    return [_view(records, row) for row in records.rows(LimsFileRow, query)]


def remarks_in(files: Iterable[FileView]) -> list[FileView]:
    """Of files in the order of their writing, each sample's last, if it has a remark."""
    return [each for each in {each["sample"]: each for each in files}.values() if each["remark"]]


def recent_remarks(records: Records) -> list[FileView]:
    """Nobody can tell us that one was heeded, so it lasts until it is old or overtaken."""
    query = select(LimsFileRow.id).where(LimsFileRow.remark.is_not(None))
    rows = records.rows(LimsFileRow, query.order_by(LimsFileRow.id.desc()).limit(_MOST_REMARKS))
    since = datetime.now(UTC) - _REMARK_LASTS
    recent = (row for row in reversed(rows) if row.recorded_at > since)
    return remarks_in(_view(records, row) for row in recent if _is_the_last_word(records, row))


def _is_the_last_word(records: Records, row: LimsFileRow) -> bool:
    change = records.get(ChangeRow, row.change_id)
    changes = records.where(ChangeRow.certificate_id, change.certificate_id)
    files = (records.latest(LimsFileRow.change_id, each.id) for each in changes)
    return not any(each and each.id > row.id for each in files)


def _waiting(records: Records) -> Select[Any]:
    opened = not_none(following.opening_of_the_outbox(records))
    written = select(func.max(LimsFileRow.change_id)).where(~LimsFileRow.again)
    return select(ChangeRow.id).where(
        ChangeRow.id > (records.values(written)[0] or opened.id),
        ChangeRow.as_of > opened.id,
        ChangeRow.certificate_id + 0 > 0,  # + 0: go by the order of the changes
    )


def _next_waiting(lab: Lab) -> ChangeRow | None:
    _rename_the_last(lab)
    with lab.reading() as records:
        return records.first(ChangeRow, _waiting(records).order_by(ChangeRow.id).limit(1))


def _write(lab: Lab, change: ChangeRow, operator: str, *, again: bool = False) -> list[FileView]:
    """None if another process was quicker."""
    with lab.reading() as records:
        last = records.last(LimsFileRow)
        if not again and records.latest(LimsFileRow.change_id, change.id):
            return []
        # By chance, and not by a count, which a restore would take back.
        name = f"{_name_start(records, change)}{os.urandom(5).hex()}.csv"
        draft, row = _draft_of(lab, name), None
        laid = lay_out(records, change, lab.settings.lims)
    _rename_the_last(lab)  # so that only the last file on record can ever be a draft
    try:
        with in_use.creating(draft) as file:
            file.write(laid.content)
            file.flush()
            os.fsync(file.fileno())
            with lab.store.writing(operator) as ledger:
                if ledger.last(LimsFileRow) == last:
                    remark = None if again and laid.has_result else laid.remark
                    facts = {"again": again, "has_result": laid.has_result}
                    row = ledger.add(
                        LimsFileRow(change_id=change.id, name=name, remark=remark, **facts)
                    )
    except (OSError, StoreError):
        with suppress(OSError):
            draft.unlink()
        raise
    if row is None:
        draft.unlink(missing_ok=True)
        return []
    _rename_the_last(lab)
    with lab.reading() as records:
        return [_view(records, row)]


def _rename_the_last(lab: Lab) -> None:
    with lab.reading() as records:
        last, outcome = records.last(LimsFileRow), _Outcome.of(lab.folder)
        if last is None or last.name == outcome.renamed:
            return
        certificate = _certificate_of(records, records.get(ChangeRow, last.change_id))
        is_stale = last.has_result and CERTIFICATES.status(records, certificate).state != "valid"
    draft = _draft_of(lab, last.name)
    with suppress(FileNotFoundError):  # it was renamed already
        if is_stale:  # the next file says why
            draft.unlink()
        else:
            draft.rename(draft.with_name(last.name))
    _draft_of(lab, last.name)  # or the folder has just gone
    outcome.model_copy(update={"renamed": last.name}).keep(lab.folder)


def _draft_of(lab: Lab, name: str) -> Path:
    """The folder is never made here: it may be a share that is away."""
    if problem := folder_rules.lims_problem(lab.folder, lab.settings):
        raise _UnsafeFolder(problem)
    if not (folder := folder_of(lab)).is_dir():
        raise FileNotFoundError(
            errno.ENOENT, "it is a file" if folder.exists() else "it is not there"
        )
    return folder / _DRAFT.format(name)


def _certificate_of(records: Records, change: ChangeRow) -> CertificateRow:
    return records.get(CertificateRow, not_none(change.certificate_id))


def _view(records: Records, row: LimsFileRow) -> FileView:
    change = records.get(ChangeRow, row.change_id)
    certificate = _certificate_of(records, change)
    return {
        "name": row.name,
        "certificate": CERTIFICATES.name_of(certificate),
        "sample": sample_of(records, certificate),
        "kind": change.kind,
        "has_result": row.has_result,
        "remark": row.remark,
        "written_at": row.recorded_at,
    }
