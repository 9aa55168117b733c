"""Detect changes in the status of signed documents, and record the changes for the feed.

A status is derived from the records, so no code announces that a status has changed. This module
replays the transactions in order. After each transaction, it evaluates the documents that may be
affected, against the records as they were at that time. The result does not depend on which process
wrote the records, or when.

Only the state (valid, questioned and so on) is compared. The sentences that explain a state are
never compared, so a release that rewords a finding adds nothing to the feed.
"""

from datetime import datetime, timedelta
from time import monotonic
from typing import Any

from sqlalchemy import func, select

from daq import __version__
from daq.cargo.reports.register import REPORTS
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.folder import OPERATOR, Lab
from daq.lab.numbering import next_number_after_restore
from daq.lims import affected_documents
from daq.lims.bookmarks import Bookmark
from daq.messages import Message
from db import point_in_time
from db.records import MAX_RECORD_ID, Records
from db.rows import Row, not_none
from db.schema import CertificateRow, ChangeRow, EventRow, ReportRow, RestoreRow

RESTORED = "restored"
OUTBOX_OPENED = "lims-outbox-opened"

_BATCH_S = 1.0
# The first scan gives this many recent certificates their full history. An older certificate gets
# only its issue and its last status.
_FULL_HISTORY_COUNT = 200
_TIME_PER_NUMBER = timedelta(milliseconds=1)  # sets the gap in the change numbers after a restore


class _Position(Bookmark):
    """The transaction being scanned: the records after `since`, up to and including `as_of`.

    If the two are equal, the scan is between transactions. The field names are stored.
    """

    file_name = ".pycnolab-feed.json"

    since: int = 0
    as_of: int = 0
    judged: int = 0  # how many of the affected documents have been evaluated
    software: str = ""
    head_hash: str | None = None  # these two show whether the position is in this database
    last_change: int = 0


def record_new_changes(lab: Lab, limit_s: float) -> bool:
    """Record all new changes. Return False if the time ran out; the next call then continues."""
    deadline = monotonic() + limit_s
    while True:
        saved = _Position.load(lab.folder)
        with lab.reading() as records:
            scan = _Scan(records, saved)
            is_done = scan.run_until(min(deadline, monotonic() + _BATCH_S))
            position = scan.update_position(head_hash=records.hash_at(scan.position.as_of))
        if scan.changes:
            with lab.store.writing(OPERATOR) as ledger:
                if ledger.last(ChangeRow) != scan.last_recorded:
                    continue  # another process has recorded the same changes
                last = [ledger.add(row) for row in scan.changes][-1]
            position = position.model_copy(update={"last_change": last.id})
        position.save(lab.folder)
        if is_done or monotonic() >= deadline:
            return is_done


def unrecorded_changes(records: Records) -> list[ChangeRow]:
    """Return the new changes without recording them, for a read-only lab."""
    scan = _Scan(records, _Position())
    scan.run_until(float("inf"))
    return scan.changes


def outbox_opened_event(records: Records) -> EventRow | None:
    """Return the event that marks the first use of the LIMS folder."""
    return records.latest(EventRow.kind, OUTBOX_OPENED)


class _Scan:
    """One scan for new changes, which starts at a saved position."""

    def __init__(self, records: Records, saved: _Position) -> None:
        self.changes: list[ChangeRow] = []
        self.last_recorded = last = records.last(ChangeRow)
        self._records, self._number = records, last.number if last else 0
        self._reported_states: dict[int, str] = {}
        self._has_advanced = False  # every scan makes progress, however short its time limit is
        self.position = saved
        expected = records.hash_at(saved.as_of), last.id if last else 0
        if not saved.as_of or (saved.head_hash, saved.last_change) != expected:
            self.position = _Position()
            if last:  # evaluating the same transaction again produces no duplicates
                self.update_position(
                    since=last.since, as_of=last.as_of, software=last.software, last_change=last.id
                )

    def update_position(self, **values: Any) -> _Position:
        """Change fields of the position, and return the new position."""
        self.position = self.position.model_copy(update=values)
        return self.position

    def run_until(self, deadline: float) -> bool:
        """Scan transactions until the deadline. Return True if none is left."""
        records = self._records
        self._report_restore()
        if self.position.software != __version__:  # another release may have different rules
            as_of = records.head().seq if self.position.as_of else _first_scan_start(records)
            self.update_position(since=0, as_of=as_of, judged=0, software=__version__)
        while self._evaluate_documents(deadline):
            transaction = affected_documents.next_transaction(records, self.position.as_of)
            since, as_of = transaction or (records.head().seq,) * 2
            self.update_position(since=since, as_of=as_of, judged=0)
            if transaction is None:
                return True
            if monotonic() > deadline and self._has_advanced:
                break
        return False

    def _report_restore(self) -> None:
        """Report a restore before any other new change, since a cursor may be any lost number."""
        restore = self._records.last(RestoreRow)
        if restore and not self._records.latest(ChangeRow.restore_id, restore.id):
            self._number = next_number_after_restore(
                self._number, restore.recorded_at, _TIME_PER_NUMBER
            )
            reason = Message(
                "The laboratory database was restored from a backup of {made_at:%Y-%m-%d %H:%M} "
                "UTC. The database does not contain records that were made after that time.",
                made_at=restore.backup_made_at,
            )
            self._add(RESTORED, reason, restore.recorded_at, restore_id=restore.id)

    def _evaluate_documents(self, deadline: float) -> bool:
        """Evaluate the current transaction's documents. Return True if all were done in time."""
        since, as_of, done_count = self.position.since, self.position.as_of, self.position.judged
        if since == as_of:
            return True
        with point_in_time.records_up_to(self._records, as_of) as past_records:
            pending = affected_documents.documents_affected_after(past_records, since)[done_count:]
            statuses = []
            for row_type, record_id in pending:
                row = past_records.get(row_type, record_id)
                statuses.append((row, *_status_of(past_records, row)))
                if monotonic() > deadline:
                    break
        for status in statuses:
            self._report_if_changed(*status)
        self._has_advanced = True
        self.update_position(judged=done_count + len(statuses))
        return len(statuses) == len(pending)

    def _report_if_changed(
        self, row: Row, state: str, reason: str | None, changed_at: datetime | None
    ) -> None:
        column = ChangeRow.report_id if isinstance(row, ReportRow) else ChangeRow.certificate_id
        reported = self._reported_states.get(row.id)
        if reported is None and (last := self._records.latest(column, row.id)):
            reported = "valid" if last.kind == "issued" else last.kind
        if reported is None:
            self._add("issued", None, row.recorded_at, **{column.name: row.id})
        if state != (reported or "valid"):
            changed_at = changed_at or not_none(self._records.time_at(self.position.as_of))
            self._add(state, reason, changed_at, **{column.name: row.id})
        self._reported_states[row.id] = state

    def _add(self, kind: str, reason: str | None, changed_at: datetime, **columns: Any) -> None:
        self._number += 1
        columns |= self.position.model_dump(include={"since", "as_of", "software"})
        self.changes.append(
            ChangeRow(number=self._number, kind=kind, reason=reason, came_at=changed_at, **columns)
        )


def _status_of(records: Records, row: Row) -> tuple[str, str | None, datetime | None]:
    """Return a document's state, the reason, and the time of the change if a record states it."""
    cause: Row | None
    if isinstance(row, ReportRow):
        state, _, findings = REPORTS.status(records, row)
        reason = None if state == "valid" else " ".join(finding.fact for finding in findings)
        cause = REPORTS.withdrawal_of(records, row)
    else:
        assert isinstance(row, CertificateRow)
        state, reason, _ = CERTIFICATES.status(records, row)
        cause = CERTIFICATES.withdrawal_of(records, row)
        cause = cause or records.latest(CertificateRow.supersedes_id, row.id)
    return state, reason, cause.recorded_at if cause else None


def _first_scan_start(records: Records) -> int:
    """Return the last record of the period that the first scan treats as one transaction."""
    newest_first = select(CertificateRow.head_seq).order_by(CertificateRow.id.desc())
    first_report = records.values(select(func.min(ReportRow.id)))[0] or MAX_RECORD_ID
    candidates = [records.head().seq, *records.values(newest_first.limit(_FULL_HISTORY_COUNT))]
    if len(candidates) <= _FULL_HISTORY_COUNT:
        candidates.append(first_report - 1)
    opened = outbox_opened_event(records)
    return int(min(*candidates, opened.id if opened else MAX_RECORD_ID))
