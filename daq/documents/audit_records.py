"""Copy the database rows behind a document into its evidence, as its audit trail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, LargeBinary, insert

from daq.lab.jsonable import to_jsonable
from daq.samples.specs import find_spec
from db import schema
from db.columns import Day, Exact, Instant
from db.records import Records
from db.rows import TABLES, Row, linked_table
from db.store import scratch_records

if TYPE_CHECKING:
    from db.rows import ColumnOf

Rows = dict[str, list[dict[str, Any]]]  # by table

# A record goes into the evidence along with the one that it names in this column.
_BELONGING: tuple["ColumnOf[Any, Any]", ...] = (
    schema.StepRow.run_id,
    schema.RepeatRow.run_id,
    schema.WaitRow.run_id,
    schema.ZeroCheckRow.run_id,
    schema.AbandonmentRow.run_id,
    schema.WithdrawalRow.run_id,
    schema.ExclusionRow.run_id,
    schema.DeterminationRow.run_id,
    schema.CalibrationRow.run_id,
    schema.VolumeRow.run_id,
    schema.WaterCheckRow.run_id,
    schema.PointRow.calibration_id,
    schema.ReadingRow.step_id,
    schema.DeviationRow.step_id,
    schema.CorrectionRow.certificate_id,
)
_LEFT_OUT = (schema.FileRow, schema.ImportRow)
# These tell of other samples, or of the lab's network.
_WITHHELD: dict[tuple[str, str], object] = {
    ("runs", "alongside"): [],
    ("runs", "request_key"): None,
    ("instruments", "port"): None,
}
_PARSERS: dict[type, Any] = {
    Exact: Decimal,
    Instant: datetime.fromisoformat,
    Day: date.fromisoformat,
    LargeBinary: lambda frame: frame.encode("latin-1"),
}


@contextmanager
def loaded(rows: Rows) -> Iterator[Records]:
    """Load a document's rows into tables in memory, so that they can be traced."""
    with scratch_records() as scratch:
        for name, table_rows in rows.items():
            table = TABLES[name].table
            typed = [
                {column.name: _typed(column, row.get(column.name)) for column in table.columns}
                for row in table_rows
            ]
            if typed:
                scratch.connection.execute(insert(table), typed)
        yield scratch


def rows_behind(records: Records, sample: schema.SampleRow) -> Rows:
    """Every run of the sample, counted or not, and all that those runs link to."""
    # Only the details in force: earlier ones may name the wrong customer.
    details = records.where(schema.SampleDetailsRow.sample_id, sample.id)[-1:]
    specs = [find_spec(records, each.spec) for each in details if each.spec]
    return rows_from(
        records, [sample, *records.where(schema.RunRow.sample_id, sample.id), *details, *specs]
    )


def rows_from(records: Records, roots: Iterable[Row]) -> Rows:
    found: dict[int, Row] = {}
    written = records.as_written  # the corrections go in beside what they correct
    waiting = [written.get(type(row), row.id) for row in roots]
    while waiting:
        if (row := waiting.pop()).id not in found:
            found[row.id] = row
            waiting += (*_neighbours(written, row), *_corrections(records, row))
    rows: Rows = {}
    for _, row in sorted(found.items()):
        values = {name: _WITHHELD.get((row.table.name, name), v) for name, v in vars(row).items()}
        given = {name: to_jsonable(value) for name, value in values.items() if value is not None}
        rows.setdefault(row.table.name, []).append(given)
    return rows


def _neighbours(records: Records, row: Row) -> Iterator[Row]:
    for column in row.table.columns:
        kind, value = linked_table(column), getattr(row, column.name)
        if kind and kind not in _LEFT_OUT and value is not None:
            yield records.get(kind, value)
    for link in _BELONGING:
        if linked_table(link) is type(row):
            yield from (each for each in records.where(link, row.id) if not _is_spare(row, each))


def _is_spare(step: Row, reading: Row) -> bool:
    """Of the many readings of a weighing that was watched, the three that count bound the rest."""
    watched = isinstance(step, schema.StepRow) and step.watched_s is not None
    return watched and isinstance(reading, schema.ReadingRow) and not reading.counted


def _corrections(records: Records, row: Row) -> Iterator[Row]:
    yield from filter(None, [records.retraction_of(row)])
    for revision in records.revisions_of(row):
        yield revision
        if revision.new and (kind := linked_table(row.table.c[revision.column_name])):
            yield records.as_written.get(kind, int(revision.new))


def _typed(column: Column[Any], value: object) -> object:
    parse = _PARSERS.get(type(column.type))
    return parse(value) if parse and value is not None else value
