"""The JSON inside a certificate: what it states, and the records that this rests on."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, LargeBinary, Table, insert

from daq.lab.errors import Refused
from daq.lab.plain import plain
from daq.review.run_views import View
from daq.runs.history import RESULT_TABLES, Run, load_run
from db import schema
from db.columns import Day, Exact, Instant
from db.records import Head, Record, Records
from db.store import scratch_records

if TYPE_CHECKING:
    from pypdf import PdfReader

FILE_NAME = "evidence.json"
FORMAT = "pycnolab-certificate"
# What was issued in a version must verify for ever. A change of meaning is a new one, beside it.
VERSION = 1

# These tell of other samples, or of the lab's network. Sheets and scans are left out whole.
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
    statement: View
    head: Head
    rows: dict[str, list[dict[str, Any]]]  # by table

    def as_text(self) -> str:
        document = {
            "format": FORMAT,
            "version": VERSION,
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
                table = schema.RECORD_TABLES[name]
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
        if written_as == (FORMAT, VERSION):
            head = Head(int(document["chain_head"]["seq"]), str(document["chain_head"]["hash"]))
            return Evidence(dict(document["certificate"]), head, dict(document["records"]))
    except Exception as error:
        raise Unreadable("The file holds no readable evidence of a certificate.") from error
    raise Unreadable(
        f"The evidence is in version {written_as[1]!r} of its format, which this release does not "
        "know. Install the latest pycnolab."
    )


def open_pdf(pdf: bytes) -> "PdfReader":
    from pypdf import PdfReader

    return PdfReader(BytesIO(pdf))


def rows_behind(records: Records, sample: Record) -> dict[str, list[dict[str, Any]]]:
    """Every run of the sample, counted or not, and all that those runs link to."""
    found: dict[Table, dict[int, Record]] = defaultdict(dict)
    for table, row in _behind_sample(records, sample):
        if row is not None:
            found[table][row.id] = row
    return {
        table.name: [_written(table, rows[key]) for key in sorted(rows)]
        for table, rows in found.items()
    }


_Rows = Iterator[tuple[Table, Record | None]]


def _behind_sample(records: Records, sample: Record) -> _Rows:
    yield schema.samples, sample
    # Only the details in force: earlier ones may name the wrong customer.
    yield schema.sample_details, records.latest(schema.sample_details, sample_id=sample.id)
    for row in records.where(schema.runs, sample_id=sample.id):
        run = load_run(records, row.id)
        yield from _behind_run(records, run)
        for result in run.results:  # one that was set aside may have used an earlier line
            if line := records.optional(schema.calibrations, result.calibration_id):
                yield from _behind_run(records, load_run(records, line.run_id))


def _behind_run(records: Records, run: Run) -> _Rows:
    yield schema.runs, run.record
    yield schema.equipment, run.equipment
    yield schema.abandonments, run.abandonment
    yield schema.withdrawals, run.withdrawal
    yield schema.exclusions, run.exclusion
    yield from ((schema.repeats, row) for row in run.repeats)
    yield from ((schema.deviations, row) for row in run.accepted)
    for step in run.attempts:
        yield schema.steps, step
        yield from _all(records, schema.readings, step_id=step.id)
        yield from _behind_certificate(records, step.certificate_id)
        if instrument := records.optional(schema.instruments, step.instrument_id):
            yield schema.instruments, instrument
            yield schema.equipment, records.get(schema.equipment, instrument.equipment_id)
    for result in run.results:
        yield RESULT_TABLES[run.kind], result
        if run.sample:
            yield from _behind_certificate(records, result.hydrometer_certificate_id)
        else:
            yield from _all(records, schema.calibration_points, calibration_id=result.id)


def _behind_certificate(records: Records, certificate_id: int | None) -> _Rows:
    if certificate_id is not None:
        yield from _all(records, schema.equipment_certificates, id=certificate_id)
        yield from _all(records, schema.corrections, certificate_id=certificate_id)


def _all(records: Records, table: Table, **equal: object) -> _Rows:
    return ((table, row) for row in records.where(table, **equal))


def _written(table: Table, row: Record) -> dict[str, Any]:
    values = {
        name: _WITHHELD.get((table.name, name), value) for name, value in row._asdict().items()
    }
    return {name: plain(value) for name, value in values.items() if value is not None}


def _typed(column: Column[Any], value: object) -> object:
    parse = _PARSERS.get(type(column.type))
    return parse(value) if parse and value is not None else value
