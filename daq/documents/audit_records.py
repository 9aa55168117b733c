"""Copy the database rows behind a document into its evidence, as its audit trail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import Column, LargeBinary, insert

from daq.lab.jsonable import to_jsonable
from daq.procedures import RUN_RECORD_LINKS
from daq.samples.specs import find_spec
from db import schema
from db.columns import ExactDecimal, IsoDate, UtcDateTime
from db.records import Records
from db.rows import TABLES, Row, linked_table
from db.store import in_memory_records

Rows = dict[str, list[dict[str, Any]]]  # by table

# A row is copied whenever the row that it names in one of these columns is copied.
_CHILD_LINKS: tuple[Any, ...] = (*RUN_RECORD_LINKS, schema.CorrectionPointRow.certificate_id)
_OMITTED_TABLES = (schema.FileRow, schema.ImportRow)
# These columns reveal other samples, or the laboratory's network.
_WITHHELD_COLUMNS: dict[tuple[str, str], object] = {
    ("runs", "alongside"): [],
    ("runs", "request_key"): None,
    ("instruments", "port"): None,
}
_PARSERS: dict[type, Any] = {
    ExactDecimal: Decimal,
    UtcDateTime: datetime.fromisoformat,
    IsoDate: date.fromisoformat,
    LargeBinary: lambda frame: frame.encode("latin-1"),
}


@contextmanager
def load_rows(rows: Rows) -> Iterator[Records]:
    """Load a document's rows into tables in memory, so that they can be traced."""
    with in_memory_records() as scratch:
        for name, table_rows in rows.items():
            table = TABLES[name].table
            typed = [
                {
                    column.name: _parse_value(column, row.get(column.name))
                    for column in table.columns
                }
                for row in table_rows
            ]
            if typed:
                scratch.connection.execute(insert(table), typed)
        yield scratch


def rows_of_sample(records: Records, sample: schema.SampleRow) -> Rows:
    """Return the rows of all of a sample's runs, even excluded runs, and all rows that they use."""
    # Only the current details, because earlier details may name the wrong customer.
    details = records.where(schema.SampleDetailsRow.sample_id, sample.id)[-1:]
    specs = [find_spec(records, entry.spec) for entry in details if entry.spec]
    return collect_linked_rows(
        records, [sample, *records.where(schema.RunRow.sample_id, sample.id), *details, *specs]
    )


def collect_linked_rows(records: Records, roots: Iterable[Row]) -> Rows:
    """Return these rows and all the rows that are linked to them, as JSON."""
    copied: dict[int, Row] = {}
    written = records.without_corrections  # data corrections are copied beside the original rows
    pending = [written.get(type(row), row.id) for row in roots]
    while pending:
        if (row := pending.pop()).id not in copied:
            copied[row.id] = row
            pending += (*_linked_rows(written, row), *_data_corrections(records, row))
    rows: Rows = {}
    for _, row in sorted(copied.items()):
        values = {
            name: _WITHHELD_COLUMNS.get((row.table.name, name), v) for name, v in vars(row).items()
        }
        stored = {name: to_jsonable(value) for name, value in values.items() if value is not None}
        rows.setdefault(row.table.name, []).append(stored)
    return rows


def _linked_rows(records: Records, row: Row) -> Iterator[Row]:
    for column in row.table.columns:
        table, value = linked_table(column), getattr(row, column.name)
        if table and table not in _OMITTED_TABLES and value is not None:
            yield records.get(table, value)
    for link in _CHILD_LINKS:
        if linked_table(link) is type(row):
            yield from (
                child
                for child in records.where(link, row.id)
                if not _is_uncounted_watch_reading(row, child)
            )


def _is_uncounted_watch_reading(step: Row, reading: Row) -> bool:
    """Return whether a row is an uncounted reading of a weighing that was monitored over time.

    Such a weighing has many readings. The three counted readings bound the others.
    """
    watched = isinstance(step, schema.StepRow) and step.watched_s is not None
    return watched and isinstance(reading, schema.ReadingRow) and not reading.counted


def _data_corrections(records: Records, row: Row) -> Iterator[Row]:
    yield from filter(None, [records.retraction_of(row)])
    for revision in records.revisions_of(row):
        yield revision
        if revision.new and (kind := linked_table(row.table.c[revision.column_name])):
            yield records.without_corrections.get(kind, int(revision.new))


def _parse_value(column: Column[Any], value: object) -> object:
    parse = _PARSERS.get(type(column.type))
    return parse(value) if parse and value is not None else value
