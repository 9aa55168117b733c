"""The JSON inside a certificate: what it states, and the records that this rests on."""

import json
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, LargeBinary, insert

from daq.certificates.stated import Statement
from daq.lab.errors import Refused
from daq.lab.plain import plain
from daq.samples.specs import find_spec
from db import schema
from db.columns import Day, Exact, Instant
from db.records import Head, Records
from db.rows import TABLES, Row, linked_table
from db.store import scratch_records

if TYPE_CHECKING:
    from pypdf import PdfReader

    from db.rows import ColumnOf

FILE_NAME = "evidence.json"
FORMAT = "pycnolab-certificate"
# What was issued must verify for ever. Before today's rules change the meaning of a released
# version, it gets a reader of its own, as version_1.py is.
VERSION = 2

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

logging.getLogger("pypdf").setLevel(logging.CRITICAL)  # a damaged file is reported once, by us


class Unreadable(Refused):
    """The file holds no evidence that this release can use."""


@dataclass(frozen=True)
class Evidence:
    statement: Statement
    head: Head
    rows: Rows
    version: int = VERSION

    def as_text(self) -> str:
        document = {
            "format": FORMAT,
            "version": self.version,
            "certificate": self.statement,
            "chain_head": self.head._asdict(),
            "records": self.rows,
        }
        return json.dumps(document, indent=1, allow_nan=False)

    @contextmanager
    def records(self) -> Iterator[Records]:
        """The rows in tables of their own, so that the lab's own code can work on them."""
        with scratch_records() as scratch:
            for name, rows in self.rows.items():
                table = TABLES[name].table
                typed = [
                    {c.name: _typed(c, row.get(c.name)) for c in table.columns} for row in rows
                ]
                if typed:
                    scratch.connection.execute(insert(table), typed)
            yield scratch


def attached_to(pdf: bytes) -> Evidence:
    """The evidence in a PDF, with nothing checked but its form."""
    try:
        (content,) = open_pdf(pdf).attachments[FILE_NAME]
        document = json.loads(content)
        written_as = document["format"], document["version"]
        if written_as in ((FORMAT, 1), (FORMAT, VERSION)):
            head = Head(int(document["chain_head"]["seq"]), str(document["chain_head"]["hash"]))
            return Evidence(
                document["certificate"] | {}, head, dict(document["records"]), written_as[1]
            )
    except Exception as error:
        raise Unreadable("The file holds no readable evidence of a certificate.") from error
    raise Unreadable(
        f"The evidence is in version {written_as[1]!r} of its format, which this release does not "
        "know. Install the latest pycnolab."
    )


def open_pdf(pdf: bytes) -> "PdfReader":
    from pypdf import PdfReader

    return PdfReader(BytesIO(pdf))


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
        if isinstance(row, schema.EquipmentRow):  # released verifiers do not apply a rename
            values["name"] = records.get(schema.EquipmentRow, row.id).name
        given = {name: plain(value) for name, value in values.items() if value is not None}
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
        if revision.column_name == "name":
            continue
        yield revision
        if revision.new and (kind := linked_table(row.table.c[revision.column_name])):
            yield records.as_written.get(kind, int(revision.new))


def _typed(column: Column[Any], value: object) -> object:
    parse = _PARSERS.get(type(column.type))
    return parse(value) if parse and value is not None else value
