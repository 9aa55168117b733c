"""Read the change feed, which lists issued documents and changes of their status."""

from datetime import UTC, datetime
from typing import Literal, NotRequired, cast

from sqlalchemy import func, select
from typing_extensions import TypedDict

from daq.cargo.conversion_records import quantity_record_name
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.folder import Lab
from daq.lims import change_detection
from daq.messages import Message
from db.records import Records
from db.schema import CertificateRow, ChangeRow, ReportRow, SampleRow

LARGEST_SEQ = 2**53 - 1  # the largest integer that every JSON parser reads exactly
PAGE_SIZE = 500
_TIME_LIMIT_S = 20.0

ChangeKind = Literal[
    "issued",
    "questioned",
    "suspended",
    "valid",
    "superseded",
    "withdrawn",
    "report-issued",
    "report-questioned",
    "report-valid",
    "report-withdrawn",
    "report-superseded",
    "restored",
]


class Change(TypedDict):
    """One change. `sample` is the sample ID as printed on the certificate.

    After a change of the kind `restored`, discard the changes that you had read with a `seq` above
    `lost_after`.
    """

    seq: int
    kind: ChangeKind
    at: datetime
    certificate: NotRequired[str]
    sample: NotRequired[str]
    report: NotRequired[str]
    reason: NotRequired[str]
    lost_after: NotRequired[int]


class Feed(TypedDict):
    """One page of changes. Send `last` as `after` next time, and immediately if `more` is true."""

    changes: list[Change]
    last: int
    more: bool


def read_feed(lab: Lab, after: int = 0, limit: int = PAGE_SIZE) -> Feed:
    """Return up to `limit` changes after the cursor `after`, oldest first."""
    is_up_to_date = lab.store.read_only or change_detection.record_new_changes(lab, _TIME_LIMIT_S)
    with lab.reading() as records:
        unrecorded = change_detection.unrecorded_changes(records) if lab.store.read_only else []
        query = select(ChangeRow.id).where(ChangeRow.number > after).order_by(ChangeRow.number)
        rows = records.rows(ChangeRow, query.limit(limit + 1))
        rows += (row for row in unrecorded if row.number > after)
        last_known = max(
            [_last_number_before(records, LARGEST_SEQ), *(row.number for row in unrecorded)]
        )
        if after > last_known:
            return {"changes": [_unknown_cursor_change(after)], "last": 0, "more": True}
        changes = [_change_view(records, row) for row in rows[:limit]]
    last = changes[-1]["seq"] if changes else after
    return {"changes": changes, "last": last, "more": len(rows) > limit or not is_up_to_date}


def printed_sample_id(records: Records, certificate: CertificateRow) -> str:
    """Return the sample ID as printed on the certificate, even if the sample was renamed later."""
    as_issued = records.without_corrections.get(CertificateRow, certificate.id)
    return records.get(SampleRow, as_issued.sample_id).name


def _last_number_before(records: Records, seq: int) -> int:
    return records.values(select(func.max(ChangeRow.number)).where(ChangeRow.number < seq))[0] or 0


def _unknown_cursor_change(after: int) -> Change:
    """Return the change that tells a reader with an unknown cursor to start again."""
    reason = Message(
        "The list of certificate changes (the change feed) has no change number {after}. The "
        "laboratory database is an older copy, or belongs to another laboratory. Your program "
        "must read the list again from the start.",
        after=after,
    )
    now = datetime.now(UTC)
    return {"seq": 0, "kind": "restored", "at": now, "reason": reason, "lost_after": 0}


def _change_view(records: Records, row: ChangeRow) -> Change:
    kind = cast(ChangeKind, f"report-{row.kind}" if row.report_id else row.kind)
    change: Change = {"seq": row.number, "kind": kind, "at": row.came_at}
    if certificate := records.get_optional(CertificateRow, row.certificate_id):
        change["certificate"] = CERTIFICATES.name_of(certificate)
        change["sample"] = printed_sample_id(records, certificate)
    if report := records.get_optional(ReportRow, row.report_id):
        change["report"] = quantity_record_name(report)
    if row.reason:
        change["reason"] = row.reason
    if row.restore_id:
        change["lost_after"] = _last_number_before(records, row.number)
    return change
