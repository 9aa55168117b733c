"""Save an unfinished survey job as a draft. Each save adds a version, and no version changes."""

import re
from typing import Literal

from sqlalchemy import func, select

from daq.cargo.reports.job_entries import JobEntries
from daq.lab.errors import NotFound
from db.ledger import Ledger
from db.records import Records
from db.schema import JobDraftRow

DraftState = Literal["saved", "discarded", "signed"]


def draft_versions(records: Records, number: str) -> list[JobDraftRow]:
    """Return the versions of a draft, oldest first, or raise NotFound."""
    is_number = re.fullmatch("[0-9]{1,9}", number)
    if is_number and (versions := records.where(JobDraftRow.number, int(number))):
        return versions
    raise NotFound("There is no draft {number!r}. Select a draft from the list.", number=number)


def list_drafts(records: Records, state: DraftState, limit: int | None = None) -> list[JobDraftRow]:
    """Return the latest version of each draft that is in this state, newest first."""
    latest = select(func.max(JobDraftRow.id)).group_by(JobDraftRow.number)
    query = select(JobDraftRow.id).where(JobDraftRow.id.in_(latest), JobDraftRow.state == state)
    return records.rows(JobDraftRow, query.order_by(JobDraftRow.id.desc()).limit(limit))


def entries_of(version: JobDraftRow) -> JobEntries:
    """Return the entries of one version."""
    return JobEntries(dict(version.entries["terms"]), dict(version.entries["gaugings"]))


def save_draft(ledger: Ledger, latest: JobDraftRow | None, entries: JobEntries) -> int:
    """Add a version after `latest`, or start a draft. Return the draft's number."""
    if latest and latest.state == "saved" and entries_of(latest) == entries:
        return latest.number
    number = latest.number if latest else ledger.next_number(JobDraftRow)
    _add_version(ledger, number, "saved", entries)
    return number


def discard_draft(ledger: Ledger, number: str) -> None:
    """Take a draft off the list. Saving the draft again restores the draft."""
    latest = draft_versions(ledger, number)[-1]
    if latest.state == "saved":
        _add_version(ledger, latest.number, "discarded", entries_of(latest))


def close_draft(ledger: Ledger, signed: JobDraftRow, report_id: int) -> None:
    """Record that a version became a report. A draft that was saved again meanwhile stays open."""
    if ledger.latest(JobDraftRow.number, signed.number) == signed:
        _add_version(ledger, signed.number, "signed", entries_of(signed), report_id)


def _add_version(
    ledger: Ledger,
    number: int,
    state: DraftState,
    entries: JobEntries,
    report_id: int | None = None,
) -> None:
    # As pairs, because the order of a JSON object's keys is not stored.
    stored = {"terms": entries.terms, "gaugings": [[*pair] for pair in entries.gaugings.items()]}
    ledger.add(JobDraftRow(number=number, state=state, entries=stored, report_id=report_id))
