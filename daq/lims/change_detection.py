"""Detect changes in the status of signed documents, and record the changes for the feed.

A status is derived from the records, so no code announces that a status has changed. The feed keeps
its own status index, and advances that index one transaction at a time. After each transaction, it
derives the outdated statuses from the records as they were at that time. The result does not depend
on which process wrote the records, or when.

Only the state (valid, questioned and so on) is compared. The sentences that explain a state are
never compared, so a release that rewords a finding adds nothing to the feed.
"""

from datetime import datetime, timedelta
from math import inf
from time import monotonic
from typing import Any

from sqlalchemy import func, select

from daq import __version__
from daq.cargo.reports.register import REPORTS
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentStatus, Register
from daq.documents.status_index import derive_status
from daq.findings.index_table import SCHEMA, IndexTable
from daq.lab.cache import CacheConnection, CacheFile, memory_cache
from daq.lab.folder import OPERATOR, Lab
from daq.lab.numbering import next_number_after_restore
from daq.messages import Message
from db import point_in_time
from db.records import MAX_RECORD_ID, Records
from db.rows import Row, not_none
from db.schema import (
    CertificateRow,
    ChangeRow,
    EventRow,
    ReportReplacementRow,
    ReportRow,
    RestoreRow,
    ledger,
)
from db.tracking import TrackedRecords

RESTORED = "restored"
OUTBOX_OPENED = "lims-outbox-opened"

_REGISTERS: tuple[Register[Any], ...] = (CERTIFICATES, REPORTS)
_TABLES = tuple(register.table for register in _REGISTERS)
_BATCH_S = 1.0
# The first scan gives this many recent certificates their full history. An older certificate gets
# only its issue and its last status.
_FULL_HISTORY_COUNT = 200
_TIME_PER_NUMBER = timedelta(milliseconds=1)  # sets the gap in the change numbers after a restore


class _ConcurrentScanError(Exception):
    """Another process has recorded changes since this scan read the records."""


def record_new_changes(lab: Lab, limit_s: float) -> bool:
    """Record all new changes. Return False if the time ran out; the next call then continues."""
    deadline = monotonic() + limit_s
    while True:
        try:
            is_done = _record_one_batch(lab, min(deadline, monotonic() + _BATCH_S))
        except _ConcurrentScanError:
            continue
        if is_done or monotonic() >= deadline:
            return is_done


def _record_one_batch(lab: Lab, deadline: float) -> bool:
    def scan_and_record(cache: CacheConnection) -> bool:
        # The changes are stored before the cache commits, so a crash cannot skip a change.
        with lab.reading() as latest:  # this scan may have waited for another scan
            if latest.last(ChangeRow) != records.last(ChangeRow):
                raise _ConcurrentScanError
        scan = _Scan(records, cache)
        is_done = scan.run_until(deadline)
        if scan.changes:
            with lab.store.writing(OPERATOR) as writer:
                if writer.last(ChangeRow) != records.last(ChangeRow):
                    raise _ConcurrentScanError
                for change in scan.changes:
                    writer.add(change)
        return is_done

    with lab.reading() as records:
        return CacheFile(lab, "feed-status", SCHEMA).transact(records, scan_and_record)


def unrecorded_changes(records: Records) -> list[ChangeRow]:
    """Return the new changes without recording them, for a read-only lab."""
    with memory_cache(SCHEMA) as cache:
        scan = _Scan(records, cache)
        scan.run_until(inf)
    return scan.changes


def outbox_opened_event(records: Records) -> EventRow | None:
    """Return the event that marks the first use of the LIMS folder."""
    return records.latest(EventRow.kind, OUTBOX_OPENED)


class _Scan:
    """One scan for new changes, which starts at the position of the feed's status index."""

    def __init__(self, records: Records, cache: CacheConnection) -> None:
        self.changes: list[ChangeRow] = []
        self._records, self._cache, self._table = records, cache, IndexTable(cache, _TABLES)
        self._last_recorded = last = records.last(ChangeRow)
        self._number = last.number if last else 0
        self._reported_states: dict[int, str] = {}
        # The changes that are being found were caused by the records in this range of IDs.
        self._since, self._as_of = 0, self._first_position()

    def _first_position(self) -> int:
        last, position = self._last_recorded, self._cache.position
        if last is None:
            return position or _first_scan_start(self._records)
        if not position and last.software != __version__:  # the rules may have changed
            return self._records.head().seq
        return max(position, last.as_of)  # scanning a transaction again gives no duplicates

    def run_until(self, deadline: float) -> bool:
        """Scan transactions until the deadline. Return True if none is left."""
        records = self._records
        if self._as_of > records.head().seq:
            raise _ConcurrentScanError
        self._report_restore()
        while self._evaluate_documents(deadline):
            first_id = self._table.first_affecting_record(records)
            if first_id is None:
                self._table.advance(records)
                return True
            self._since, self._as_of = first_id - 1, _end_of_transaction(records, first_id)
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
        """Evaluate the outdated documents. Return False if the deadline passed after one."""
        if self._as_of == self._cache.position and not self._table.outdated(self._records):
            return True
        with point_in_time.records_up_to(self._records, self._as_of) as past:
            self._table.advance(past)
            self._cache.move_to(past)
            tracked, derived, causes = TrackedRecords(past), [], []
            for register, row_id in _by_register(past, self._table.outdated(past)):
                derived.append(derive_status(tracked, register, row_id))
                causes.append(_recorded_cause(past, register, derived[-1].row))
                if monotonic() > deadline:
                    break
            self._table.store(past, [status.entry for status in derived])
        for (row, status, _), cause in zip(derived, causes, strict=True):
            self._report_if_changed(row, status, cause)
        return not derived or monotonic() <= deadline

    def _report_if_changed(self, row: Row, status: DocumentStatus, cause: Row | None) -> None:
        column = ChangeRow.report_id if isinstance(row, ReportRow) else ChangeRow.certificate_id
        reported = self._reported_states.get(row.id)
        if reported is None and (last := self._records.latest(column, row.id)):
            reported = "valid" if last.kind == "issued" else last.kind
        if reported is None:
            self._add("issued", None, row.recorded_at, **{column.name: row.id})
        if status.state != (reported or "valid"):
            changed_at = (
                cause.recorded_at if cause else not_none(self._records.time_at(self._as_of))
            )
            self._add(status.state, status.explanation, changed_at, **{column.name: row.id})
        self._reported_states[row.id] = status.state

    def _add(self, kind: str, reason: str | None, changed_at: datetime, **columns: Any) -> None:
        self._number += 1
        columns |= {"since": self._since, "as_of": self._as_of, "software": __version__}
        self.changes.append(
            ChangeRow(number=self._number, kind=kind, reason=reason, came_at=changed_at, **columns)
        )


def _by_register(records: Records, row_ids: list[int]) -> list[tuple[Register[Any], int]]:
    """Pair each document with its register. Certificates come before the reports that use them."""
    return [
        (register, row_id)
        for register in _REGISTERS
        for row_id in row_ids
        if records.latest(register.table.id, row_id)
    ]


def _recorded_cause(records: Records, register: Register[Any], row: Row) -> Row | None:
    """Return the withdrawal or the successor that ended a document's validity, if any."""
    return (
        register.withdrawal_of(records, row)
        or records.latest(CertificateRow.supersedes_id, row.id)
        or records.latest(ReportReplacementRow.report_id, row.id)
    )


def _end_of_transaction(records: Records, record_id: int) -> int:
    """Return the last record that was stored together with this record."""
    later = select(ledger.c.seq).where(
        ledger.c.seq > record_id, ledger.c.recorded_at != records.time_at(record_id)
    )
    later_ids = records.values(later.order_by(ledger.c.seq).limit(1))
    return int(later_ids[0] - 1) if later_ids else records.head().seq


def _first_scan_start(records: Records) -> int:
    """Return the last record of the period that the first scan treats as one transaction."""
    newest_first = select(CertificateRow.head_seq).order_by(CertificateRow.id.desc())
    first_report = records.values(select(func.min(ReportRow.id)))[0] or MAX_RECORD_ID
    candidates = [records.head().seq, *records.values(newest_first.limit(_FULL_HISTORY_COUNT))]
    if len(candidates) <= _FULL_HISTORY_COUNT:
        candidates.append(first_report - 1)
    opened = outbox_opened_event(records)
    return int(min(*candidates, opened.id if opened else MAX_RECORD_ID))
