"""Finding the changes of standing, and putting them on record.

A standing is derived, and nobody announces that it has changed. So the writes are gone through in
their order, and the papers that each may have reached are judged by the records as they then were.
It does not matter who wrote, or how long ago.
"""

from datetime import datetime, timedelta
from time import monotonic
from typing import Any

from sqlalchemy import func, select

from daq import __version__
from daq.cargo.reports import register as reports
from daq.cargo.reports.register import REPORTS
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.folder import OPERATOR, Lab
from daq.lab.numbering import beyond_a_lost_lab
from daq.lims import reach
from daq.lims.bookmarks import Bookmark
from db import past
from db.records import LAST_ID, Records
from db.rows import Row, not_none
from db.schema import CertificateRow, ChangeRow, EventRow, ReportRow, RestoreRow

RESTORED = "restored"
OUTBOX_OPENED = "lims-outbox-opened"

_BATCH_S = 1.0
_IN_FULL = 200  # at the first look, older certificates than these get only their last standing
_TICK = timedelta(milliseconds=1)  # by which the numbers go on after a restore


class _Place(Bookmark):
    """Within the records after `since`, up to `as_of`. If the two are equal, between writes."""

    file_name = ".pycnolab-feed.json"

    since: int = 0
    as_of: int = 0
    judged: int = 0  # how many of the papers that those records reach
    software: str = ""
    head_hash: str | None = None  # these two tell whether it is a place in these records
    last_change: int = 0


def catch_up(lab: Lab, limit_s: float) -> bool:
    """False if the time ran out. Whoever comes next carries on from there."""
    deadline = monotonic() + limit_s
    while True:
        noted = _Place.of(lab.folder)
        with lab.reading() as records:
            look = _Look(records, noted)
            is_done = look.go_on(min(deadline, monotonic() + _BATCH_S))
            place = look.place_at(head_hash=records.hash_at(look.place.as_of))
        if look.found:
            with lab.store.writing(OPERATOR) as ledger:
                if ledger.last(ChangeRow) != look.last:
                    continue  # another process has found them too
                last = [ledger.add(row) for row in look.found][-1]
            place = place.model_copy(update={"last_change": last.id})
        place.keep(lab.folder)
        if is_done or monotonic() >= deadline:
            return is_done


def unrecorded(records: Records) -> list[ChangeRow]:
    """For a lab that is read-only, where they cannot be put on record."""
    look = _Look(records, _Place())
    look.go_on(float("inf"))
    return look.found


def opening_of_the_outbox(records: Records) -> EventRow | None:
    return records.latest(EventRow.kind, OUTBOX_OPENED)


class _Look:
    def __init__(self, records: Records, noted: _Place) -> None:
        self.found: list[ChangeRow] = []
        self.last = last = records.last(ChangeRow)
        self._records, self._number = records, last.number if last else 0
        self._told: dict[int, str] = {}
        self._has_moved = False  # however short the time, each look gets somewhere
        self.place = noted
        ours = records.hash_at(noted.as_of), last.id if last else 0
        if not noted.as_of or (noted.head_hash, noted.last_change) != ours:
            self.place = _Place()
            if last:  # to judge a write's papers again finds nothing twice
                self.place_at(
                    since=last.since, as_of=last.as_of, software=last.software, last_change=last.id
                )

    def place_at(self, **values: Any) -> _Place:
        self.place = self.place.model_copy(update=values)
        return self.place

    def go_on(self, deadline: float) -> bool:
        records = self._records
        self._tell_of_a_restore()
        if self.place.software != __version__:  # another release may judge otherwise
            as_of = records.head().seq if self.place.as_of else _end_of_history(records)
            self.place_at(since=0, as_of=as_of, judged=0, software=__version__)
        while self._judge(deadline):
            write = reach.next_write(records, self.place.as_of)
            since, as_of = write or (records.head().seq,) * 2
            self.place_at(since=since, as_of=as_of, judged=0)
            if write is None:
                return True
            if monotonic() > deadline and self._has_moved:
                break
        return False

    def _tell_of_a_restore(self) -> None:
        """Before all else that is new, since a reader may ask from any of the lost numbers."""
        restore = self._records.last(RestoreRow)
        if restore and not self._records.latest(ChangeRow.restore_id, restore.id):
            self._number = beyond_a_lost_lab(self._number, restore.recorded_at, _TICK)
            reason = (
                "The lab was restored from a backup of "
                f"{restore.backup_made_at:%Y-%m-%d %H:%M} UTC. What came after that is lost to it."
            )
            self._add(RESTORED, reason, restore.recorded_at, restore_id=restore.id)

    def _judge(self, deadline: float) -> bool:
        """Whether all of the present write's papers were judged in time."""
        since, as_of, judged = self.place.since, self.place.as_of, self.place.judged
        if since == as_of:
            return True
        with past.up_to(self._records, as_of) as then:
            waiting = reach.papers_reached(then, since)[judged:]
            verdicts = []
            for kind, record_id in waiting:
                row = then.get(kind, record_id)
                verdicts.append((row, *_verdict(then, row)))
                if monotonic() > deadline:
                    break
        for verdict in verdicts:
            self._note(*verdict)
        self._has_moved = True
        self.place_at(judged=judged + len(verdicts))
        return len(verdicts) == len(waiting)

    def _note(self, row: Row, state: str, reason: str | None, at: datetime | None) -> None:
        is_report = isinstance(row, ReportRow)
        column = ChangeRow.report_id if is_report else ChangeRow.certificate_id
        told = self._told.get(row.id)
        if told is None and (last := self._records.latest(column, row.id)):
            told = "valid" if last.kind == "issued" else last.kind
        if told is None:
            self._add("issued", None, row.recorded_at, **{column.name: row.id})
        if state != (told or "valid"):
            at = at or not_none(self._records.time_at(self.place.as_of))
            self._add(state, reason, at, **{column.name: row.id})
        self._told[row.id] = state

    def _add(self, kind: str, reason: str | None, at: datetime, **about: Any) -> None:
        self._number += 1
        place = self.place.model_dump(include={"since", "as_of", "software"})
        self.found.append(
            ChangeRow(number=self._number, kind=kind, reason=reason, came_at=at, **place, **about)
        )


def _verdict(records: Records, row: Row) -> tuple[str, str | None, datetime | None]:
    """Its state and why; and since when, if a record says so."""
    cause: Row | None
    if isinstance(row, ReportRow):
        summary, cause = reports.summary(records, row), REPORTS.withdrawal_of(records, row)
        state: str = summary["state"]
        doubts = " ".join(each.fact for each in REPORTS.status(records, row).findings)
        why = None if state == "valid" else doubts
    else:
        assert isinstance(row, CertificateRow)
        state, why, _ = CERTIFICATES.status(records, row)
        cause = CERTIFICATES.withdrawal_of(records, row)
        cause = cause or records.latest(CertificateRow.supersedes_id, row.id)
    return state, why, cause.recorded_at if cause else None


def _end_of_history(records: Records) -> int:
    """The last record that a first look need not go through by itself."""
    newest = select(CertificateRow.head_seq).order_by(CertificateRow.id.desc()).limit(_IN_FULL)
    first_report = records.values(select(func.min(ReportRow.id)))[0] or LAST_ID
    ends = [records.head().seq, *records.values(newest)]
    if len(ends) <= _IN_FULL:
        ends.append(first_report - 1)
    opened = opening_of_the_outbox(records)
    return int(min(*ends, opened.id if opened else LAST_ID))
