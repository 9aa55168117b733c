"""Find the samples that new records change, and summarise many samples with a few queries."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Executable,
    Integer,
    Select,
    bindparam,
    cast,
    exists,
    func,
    select,
    union_all,
)

from daq.lab.sample_fields import FIELD_LABELS
from daq.samples.details import Details
from db.records import Records
from db.schema import (
    CertificateRow,
    CertificateWithdrawalRow,
    CheckLiquidRow,
    DeterminationRow,
    ExclusionRow,
    HandoverRow,
    RetractionRow,
    RevisionRow,
    RunRow,
    SampleDetailsRow,
    SampleRow,
)

_LinkedTable = type[RunRow | CertificateRow | HandoverRow | CheckLiquidRow]
_LINKED_TABLES: tuple[_LinkedTable, ...] = (RunRow, CertificateRow, HandoverRow, CheckLiquidRow)
_NO_DETAILS = Details()
# Written into the SQL, because an old SQLite accepts only 999 parameters.
_SAMPLE_IDS: Any = bindparam("ids", type_=Integer, expanding=True, literal_execute=True)


class SampleRun(NamedTuple):
    """A run of a sample. `result_id` is the ID of its last result, if it has a result."""

    id: int
    started_on: date
    product: str
    import_id: int | None
    result_id: int | None
    exclusion_id: int | None  # None if the run was never excluded, or was reinstated


class SampleCertificate(NamedTuple):
    """A test certificate of a sample."""

    id: int
    number: int
    recorded_at: datetime
    withdrawal_id: int | None


class SampleHandover(NamedTuple):
    """A handover of a sample."""

    id: int
    desk: str


@dataclass(slots=True)
class SampleSummary:
    """What the work queues and the search need to know about a sample. Lists are oldest first."""

    name: str
    is_check_liquid: bool
    details: Details = _NO_DETAILS
    runs: list[SampleRun] = field(default_factory=list)  # omitted for an uncertified check liquid
    certificates: list[SampleCertificate] = field(default_factory=list)
    handovers: list[SampleHandover] = field(default_factory=list)
    had_records: bool = False  # it had details, or a record that was moved to another sample

    @property
    def is_listed(self) -> bool:
        """False for a check liquid, and if all its records were moved to another sample ID."""
        has_records = self.runs or self.certificates or self.handovers
        is_vacated = self.had_records and not has_records and self.details == _NO_DETAILS
        return not (self.is_check_liquid or is_vacated)


def changed_samples(records: Records, after: int, until: int) -> dict[int, int]:
    """Return the IDs of the samples that a range of records changes, each with its last change."""
    changes = records.stream(_changes_query(), after=after, until=until)
    return {
        sample_id: record_id
        for record_id, sample_id in sorted(change for change in changes if change[1])
    }


def summarise_samples(records: Records, sample_ids: Collection[int]) -> dict[int, SampleSummary]:
    """Return the summaries of these samples, by their IDs."""
    if not sample_ids:
        return {}
    queries, ids = _summary_queries(), list(sample_ids)
    check_liquids = {row.sample_id for row in records.all(CheckLiquidRow)}
    summaries = {
        sample_id: SampleSummary(name, sample_id in check_liquids)
        for sample_id, name in records.stream(queries["names"], ids=ids)
    }

    def rows(query: str, ids: list[int]) -> Iterator[tuple[SampleSummary, list[Any]]]:
        wanted = summaries.keys() & ids
        for sample_id, *values in records.stream(queries[query], ids=ids):
            if sample_id in wanted:
                yield summaries[sample_id], values

    for summary, values in rows("details", ids):
        summary.details = Details(**dict(zip(FIELD_LABELS, values, strict=True)))
        summary.had_records = True
    for summary, _ in rows("moves", ids):
        summary.had_records = True
    for summary, values in rows("certificates", ids):
        summary.certificates.append(SampleCertificate(*values))
    for summary, values in rows("handovers", ids):
        summary.handovers.append(SampleHandover(*values))
    # A check liquid has a run for every working day.
    ids = [key for key, item in summaries.items() if item.certificates or not item.is_check_liquid]
    for summary, values in rows("runs", ids):
        summary.runs.append(SampleRun(*values))
    return summaries


def _revised(kind: _LinkedTable, name: str) -> ColumnElement[Any]:
    """Return the SQL value of a column after its revisions. No revision may set it to null."""
    column, revisions = kind.table.c[name], RevisionRow.table.alias()
    latest = (
        select(cast(revisions.c.new, column.type))
        .where(revisions.c.record_id == kind.id, revisions.c.column_name == name)
        .order_by(revisions.c.id.desc())
        .limit(1)
    )
    return func.coalesce(latest.scalar_subquery(), column)


@cache
def _changes_query() -> Executable:
    """Return the query for the pairs of a record in a range and a sample that it changes."""

    def changes(kind: Any, sample_id: Any, *conditions: Any) -> Select[Any]:
        in_range = kind.id > bindparam("after"), kind.id <= bindparam("until")
        return select(kind.id, sample_id).where(*in_range, *conditions)

    def through(kind: Any, link: Any, linked: _LinkedTable, *conditions: Any) -> Select[Any]:
        return changes(kind, _revised(linked, "sample_id"), link == linked.id, *conditions)

    is_move = RevisionRow.column_name == "sample_id"
    return union_all(
        changes(SampleRow, SampleRow.id),
        *(changes(kind, kind.table.c.sample_id) for kind in (SampleDetailsRow, *_LINKED_TABLES)),
        changes(RevisionRow, cast(RevisionRow.old, Integer), is_move),
        changes(RevisionRow, cast(RevisionRow.new, Integer), is_move),
        through(RevisionRow, RevisionRow.record_id, RunRow, RevisionRow.column_name == "product"),
        through(DeterminationRow, DeterminationRow.run_id, RunRow),
        through(ExclusionRow, ExclusionRow.run_id, RunRow),
        through(
            RetractionRow, ExclusionRow.run_id, RunRow, RetractionRow.record_id == ExclusionRow.id
        ),
        through(CertificateWithdrawalRow, CertificateWithdrawalRow.certificate_id, CertificateRow),
        # Retracting its known densities makes a check liquid an ordinary sample again.
        through(RetractionRow, RetractionRow.record_id, CheckLiquidRow),
    )


@cache
def _summary_queries() -> dict[str, Executable]:
    """Return the queries for the records of some samples. The first column is the sample's ID."""

    def moves(column: Any, sample_id: Any, *kinds: _LinkedTable) -> Select[Any]:
        return select(column).where(
            RevisionRow.table_name.in_([kind.table.name for kind in kinds]),
            RevisionRow.column_name == "sample_id",
            cast(sample_id, Integer).in_(_SAMPLE_IDS),
        )

    def linked(kind: _LinkedTable, *columns: Any) -> Select[Any]:
        stored = kind.table.alias()
        row_ids = union_all(
            select(stored.c.id).where(stored.c.sample_id.in_(_SAMPLE_IDS)),
            moves(RevisionRow.record_id, RevisionRow.new, kind),
        )
        query = select(_revised(kind, "sample_id"), kind.id, *columns)
        return query.where(kind.id.in_(row_ids)).order_by(kind.id)

    def last_id(kind: Any, condition: Any) -> ColumnElement[Any]:
        return select(func.max(kind.id)).where(condition).scalar_subquery()

    details = SampleDetailsRow.table.c
    is_withdrawal = CertificateWithdrawalRow.certificate_id == CertificateRow.id
    is_reinstated = exists().where(RetractionRow.record_id == ExclusionRow.id)
    return {
        "names": select(SampleRow.id, SampleRow.name).where(SampleRow.id.in_(_SAMPLE_IDS)),
        "details": select(details.sample_id, *(details[name] for name in FIELD_LABELS))
        .where(details.sample_id.in_(_SAMPLE_IDS))
        .order_by(details.id),
        "moves": moves(cast(RevisionRow.old, Integer), RevisionRow.old, *_LINKED_TABLES),
        "certificates": linked(
            CertificateRow,
            CertificateRow.number,
            CertificateRow.recorded_at,
            last_id(CertificateWithdrawalRow, is_withdrawal),
        ),
        "handovers": linked(HandoverRow, HandoverRow.desk),
        "runs": linked(
            RunRow,
            RunRow.started_on,
            _revised(RunRow, "product"),
            RunRow.import_id,
            last_id(DeterminationRow, DeterminationRow.run_id == RunRow.id),
            last_id(ExclusionRow, (ExclusionRow.run_id == RunRow.id) & ~is_reinstated),
        ),
    }
