"""The feed: what was issued, and what changed its standing, read from a cursor."""

from datetime import UTC, datetime
from typing import Literal, NotRequired, cast

from sqlalchemy import func, select
from typing_extensions import TypedDict

from daq.cargo.records import name_of
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.folder import Lab
from daq.lims import following
from db.records import Records
from db.schema import CertificateRow, ChangeRow, ReportRow, SampleRow

LARGEST_SEQ = 2**53 - 1  # as far as any reader of JSON can count
PAGE = 500
_LIMIT_S = 20.0

Kind = Literal[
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
    "restored",
]


class Change(TypedDict):
    """`sample` is as the certificate names it. Once the lab is `restored`, the changes that you
    had read with a `seq` above `lost_after` no longer hold.
    """

    seq: int
    kind: Kind
    at: datetime
    certificate: NotRequired[str]
    sample: NotRequired[str]
    report: NotRequired[str]
    reason: NotRequired[str]
    lost_after: NotRequired[int]


class Feed(TypedDict):
    """Ask next with `last` as `after`: at once if there is `more`."""

    changes: list[Change]
    last: int
    more: bool


def read(lab: Lab, after: int = 0, limit: int = PAGE) -> Feed:
    is_whole = lab.store.read_only or following.catch_up(lab, _LIMIT_S)
    with lab.reading() as records:
        unrecorded = following.unrecorded(records) if lab.store.read_only else []
        query = select(ChangeRow.id).where(ChangeRow.number > after).order_by(ChangeRow.number)
        rows = records.rows(ChangeRow, query.limit(limit + 1))
        rows += (row for row in unrecorded if row.number > after)
        known = max([_last_before(records, LARGEST_SEQ), *(row.number for row in unrecorded)])
        if after > known:
            return {"changes": [_not_from_here(after)], "last": 0, "more": True}
        changes = [_view(records, row) for row in rows[:limit]]
    last = changes[-1]["seq"] if changes else after
    return {"changes": changes, "last": last, "more": len(rows) > limit or not is_whole}


def sample_of(records: Records, certificate: CertificateRow) -> str:
    """As on the certificate, which is the name that others know, whatever it is called now."""
    as_issued = records.as_written.get(CertificateRow, certificate.id)
    return records.get(SampleRow, as_issued.sample_id).name


def _last_before(records: Records, seq: int) -> int:
    return records.values(select(func.max(ChangeRow.number)).where(ChangeRow.number < seq))[0] or 0


def _not_from_here(after: int) -> Change:
    reason = (
        f"This feed has not come as far as {after}. Its records are an older copy, or another "
        "lab's. Read it again from the start."
    )
    now = datetime.now(UTC)
    return {"seq": 0, "kind": "restored", "at": now, "reason": reason, "lost_after": 0}


def _view(records: Records, row: ChangeRow) -> Change:
    kind = cast(Kind, f"report-{row.kind}" if row.report_id else row.kind)
    change: Change = {"seq": row.number, "kind": kind, "at": row.came_at}
    if certificate := records.optional(CertificateRow, row.certificate_id):
        change["certificate"] = CERTIFICATES.name_of(certificate)
        change["sample"] = sample_of(records, certificate)
    if report := records.optional(ReportRow, row.report_id):
        change["report"] = name_of(report)
    if row.reason:
        change["reason"] = row.reason
    if row.restore_id:
        change["lost_after"] = _last_before(records, row.number)
    return change
