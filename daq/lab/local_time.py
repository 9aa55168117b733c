"""The laboratory's local time, taken from the records so that every reader gets the same dates.

Times are stored in UTC, but test dates are local dates. A rule that compares the two must not use
`astimezone()` or `text.today()`, because the result would depend on the reader's time zone.
Instead, each change of the writing computer's UTC offset is recorded, and rules use that offset.
Records that precede the first recorded offset are read as UTC.
"""

from bisect import bisect_left
from datetime import UTC, date, datetime, tzinfo
from functools import cache

from db.dependencies import watch
from db.ledger import Ledger
from db.records import MAX_RECORD_ID, Records
from db.rows import Row, not_none
from db.schema import EventRow

UTC_OFFSET = "utc-offset"
_MESSAGE = "Local time is now UTC%z."  # stored and parsed again, so the format cannot change
_EVENTS_BY_KIND = watch(EventRow.kind, range_of=EventRow.id)


def record_utc_offset(ledger: Ledger) -> None:
    """Record this computer's UTC offset if it differs from the last recorded offset."""
    now = ledger.now.astimezone()
    if now.utcoffset() != _parse_event_time_zone(
        ledger.latest(EventRow.kind, UTC_OFFSET)
    ).utcoffset(None):
        ledger.add(EventRow(kind=UTC_OFFSET, message=now.strftime(_MESSAGE)))


def local_time(records: Records, moment: datetime, record_id: int = MAX_RECORD_ID) -> datetime:
    """Convert a time to the UTC offset that applied at a record, by default the latest offset."""
    records.depends_on(_EVENTS_BY_KIND, UTC_OFFSET, high=record_id)
    with records.untracked():
        events = records.cached(UTC_OFFSET, lambda: records.where(EventRow.kind, UTC_OFFSET))
    earlier = bisect_left(events, record_id, key=lambda event: event.id)
    return moment.astimezone(_parse_event_time_zone(events[earlier - 1] if earlier else None))


def recorded_time(records: Records, row: Row) -> datetime:
    """Return the local time at which a record was written."""
    return local_time(records, row.recorded_at, row.id)


def recorded_on(records: Records, row: Row) -> date:
    """Return the local date on which a record was written."""
    return recorded_time(records, row).date()


def lab_today(records: Records) -> date:
    """Return today's date at the computer that wrote to the laboratory database last."""
    return local_time(records, datetime.now(UTC)).date()


def _parse_event_time_zone(event: EventRow | None) -> tzinfo:
    return UTC if event is None else _parse_zone(event.message)


@cache
def _parse_zone(message: str) -> tzinfo:
    return not_none(datetime.strptime(message, _MESSAGE).tzinfo)  # noqa: DTZ007 - has %z
