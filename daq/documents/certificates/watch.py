"""The certificates that no longer stand as issued, found in a time that does not grow with the lab.

A doubt reaches back from its cause to the last good check. So the search starts at each recent
cause, and goes back until it has passed a good number of certificates that stand.
`register.listed` with a state looks at every certificate instead.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement, select

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentStatus
from daq.engine.search import find_runs, load_run
from daq.quality.check_liquids import recently_out
from db import schema
from db.records import LAST_ID, R, Records
from db.rows import Row
from db.schema import CertificateRow

_CAUSES_LAST = timedelta(days=90)
_MOST_OF_A_KIND = 20
_SOUND_IN_A_ROW = 20
_MOST_FOUND = 50
_RECENT_RUNS = 50


def in_trouble(records: Records) -> list[tuple[CertificateRow, DocumentStatus]]:
    """Questioned or suspended, the latest first."""
    if records.last(CertificateRow) is None:
        return []
    judged: dict[CertificateRow, DocumentStatus] = {}

    def is_in_trouble(row: CertificateRow) -> bool:
        if row not in judged:
            judged[row] = CERTIFICATES.status(records, row)
        return judged[row].state in ("questioned", "suspended")

    for row in _of_samples_touched(records):
        is_in_trouble(row)
    for before in (LAST_ID, *_causes(records)):
        for _ in range(_MOST_FOUND // _SOUND_IN_A_ROW + 1):
            rows = register.issued_before(records, before, _SOUND_IN_A_ROW)
            if not sum(map(is_in_trouble, rows)):
                break
            before = rows[-1].id
    return [
        (row, judged[row]) for row in sorted(judged, key=lambda row: -row.id) if is_in_trouble(row)
    ]


def _recent(records: Records, kind: type[R], *only: ColumnElement[bool]) -> list[R]:
    query = select(kind.id).where(*only).order_by(kind.id.desc()).limit(_MOST_OF_A_KIND)
    since = datetime.now(UTC) - _CAUSES_LAST
    return [row for row in records.rows(kind, query) if row.recorded_at > since]


def _causes(records: Records) -> list[int]:
    """The ids of recent records that may cast doubt on the work of many samples."""
    rows: list[Row] = [
        *_recent(records, schema.BalanceCheckRow, ~schema.BalanceCheckRow.passed),
        *_recent(records, schema.CalibrationRow),
        *_recent(records, schema.ServiceChangeRow),
        *_recent(records, schema.EquipmentCertificateRow),
        *_recent(records, schema.RetractionRow),
        *_recent(records, schema.WithdrawalRow),
        *(run.found for run in recently_out(records, _CAUSES_LAST)),
    ]
    return sorted({row.id for row in rows})


def _of_samples_touched(records: Records) -> Iterator[CertificateRow]:
    """Retested, corrected or taken back after their certificate, however old that is."""
    marks = [*_recent(records, schema.WithdrawalRow), *_recent(records, schema.ExclusionRow)]
    runs = [
        *find_runs(records, limit=_RECENT_RUNS),
        *(load_run(records, each.run_id) for each in marks),
    ]
    runs += (load_run(records, each.run_id) for each in _recent(records, schema.DeterminationRow))
    for run in runs:
        last = max(row.id for row in (run.record, *run.results, *run.marks))
        rows = [register.latest_for(records, run.sample.id)] if run.sample else []
        rows += (row for each in run.results for row in register.resting_on(records, each.id))
        yield from (row for row in rows if row and row.id < last)
