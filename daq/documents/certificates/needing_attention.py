"""Find the certificates that require review or are on hold, without checking every certificate.

A fault affects results back to the last good check. So the search starts at each recent cause, and
goes back until it has passed a batch of unaffected certificates. Its time does not grow with the
database. `register.list_summaries` with a state checks every certificate instead.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement, select

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentStatus
from daq.engine.search import find_runs, load_run
from daq.procedures import TESTED_EQUIPMENT_LINKS
from daq.quality.check_liquids import recent_outliers
from db import schema
from db.records import MAX_RECORD_ID, R, Records
from db.rows import Row
from db.schema import CertificateRow

_LOOKBACK = timedelta(days=90)
_MAX_ROWS_PER_TABLE = 20
_BATCH_SIZE = 20
_MAX_AFFECTED_PER_CAUSE = 50
_RECENT_RUNS = 50


def certificates_needing_attention(records: Records) -> list[tuple[CertificateRow, DocumentStatus]]:
    """Return the certificates that require review or are on hold, latest first."""
    if records.last(CertificateRow) is None:
        return []
    statuses: dict[CertificateRow, DocumentStatus] = {}

    def needs_attention(row: CertificateRow) -> bool:
        if row not in statuses:
            statuses[row] = CERTIFICATES.status(records, row)
        return statuses[row].state in ("questioned", "suspended")

    for row in _certificates_of_changed_samples(records):
        needs_attention(row)
    for before in (MAX_RECORD_ID, *_recent_cause_ids(records)):
        for _ in range(_MAX_AFFECTED_PER_CAUSE // _BATCH_SIZE + 1):
            rows = register.issued_before(records, before, _BATCH_SIZE)
            if not sum(map(needs_attention, rows)):
                break
            before = rows[-1].id
    return [
        (row, statuses[row])
        for row in sorted(statuses, key=lambda row: -row.id)
        if needs_attention(row)
    ]


def _recent_rows(records: Records, table: type[R], *conditions: ColumnElement[bool]) -> list[R]:
    query = select(table.id).where(*conditions).order_by(table.id.desc()).limit(_MAX_ROWS_PER_TABLE)
    since = datetime.now(UTC) - _LOOKBACK
    return [row for row in records.rows(table, query) if row.recorded_at > since]


def _recent_cause_ids(records: Records) -> list[int]:
    """Return the IDs of recent records that may affect the results of many samples."""
    rows: list[Row] = [
        *_recent_rows(records, schema.ServiceChangeRow),
        *_recent_rows(records, schema.EquipmentCertificateRow),
        *_recent_rows(records, schema.RetractionRow),
        *_recent_rows(records, schema.WithdrawalRow),
        *(run.finished_result for run in recent_outliers(records, _LOOKBACK)),
    ]
    for table in TESTED_EQUIPMENT_LINKS:
        # Any calibration can affect earlier results, but a check can only if it failed.
        passed = table.table.c.get("passed")
        rows += _recent_rows(records, table, *([] if passed is None else [~passed]))
    return sorted({row.id for row in rows})


def _certificates_of_changed_samples(records: Records) -> Iterator[CertificateRow]:
    """Yield certificates of any age whose samples were later retested, corrected or invalidated."""
    marks = [
        *_recent_rows(records, schema.WithdrawalRow),
        *_recent_rows(records, schema.ExclusionRow),
    ]
    runs = [
        *find_runs(records, limit=_RECENT_RUNS),
        *(load_run(records, source.run_id) for source in marks),
    ]
    runs += (
        load_run(records, source.run_id)
        for source in _recent_rows(records, schema.DeterminationRow)
    )
    for run in runs:
        last = max(row.id for row in (run.record, *run.results, *run.marks))
        rows = [register.latest_certificate(records, run.sample.id)] if run.sample else []
        rows += (
            row for source in run.results for row in register.certificates_using(records, source.id)
        )
        yield from (row for row in rows if row and row.id < last)
