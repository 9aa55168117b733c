"""Results and the audit trail, for spreadsheets and other programs. All of it is streamed."""

import heapq
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Select, Table, and_, false, func, select, true, type_coerce
from sqlalchemy.types import NullType

from daq.equipment import register as equipment
from daq.lab.errors import Refused
from daq.review.run_views import View, result_view
from daq.runs import standing
from daq.runs.history import load_run
from daq.samples.result import find_sample
from daq.sheets.writer import replacing, write_sheet
from db import schema
from db.records import Records

_MARKS = ("simulated", "withdrawn")
_REMARKS = ("traceable", "operator", "deviations", "warnings")
HEADERS = {
    "determinations": (
        *("run", "date", "sample", "product", "density_20c_g_ml", *_MARKS, "left_out"),
        *("pycnometer", "calibration", "mass_g", "scale_sum", "volume_20c_ml"),
        *("hydrometer", "reading", "correction_g_ml", "temperature_c", "factor", *_REMARKS),
    ),
    "calibrations": (
        *("run", "date", "pycnometer", "verdict", *_MARKS),
        *("intercept_ml", "slope_ml_per_unit", "max_deviation_divisions", "points", *_REMARKS),
    ),
    "audit": ("seq", "recorded_at", "operator", "table", *_MARKS, "record", "hash"),
}
_RESULT_TABLES = (schema.determinations, schema.calibrations, schema.balance_checks)
# A record belongs with the first of these that it names.
_OWNERS = ("run_id", "step_id", "calibration_id", "sample_id", "equipment_id", "certificate_id")


@dataclass(frozen=True)
class Selection:
    sample: str | None = None
    pycnometer: str | None = None
    since: date | None = None
    until: date | None = None


class Export:
    """One pass over what was selected. `subject` is a key of HEADERS."""

    def __init__(
        self,
        records: Records,
        subject: str,
        selection: Selection,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        if selection.since and selection.until and selection.since > selection.until:
            raise Refused(f"{selection.since} is after {selection.until}. Swap the two dates.")
        self.subject = subject
        self.header = HEADERS[subject]
        self.count = 0
        self._records = records
        self._progress = progress
        self._days = (selection.since or date.min, selection.until or date.max)
        self._ids: dict[Table, int] = {}
        if selection.sample is not None:
            self._ids[schema.samples] = find_sample(records, selection.sample).id
        if selection.pycnometer is not None:
            item = equipment.find(records, selection.pycnometer, "pycnometer")
            self._ids[schema.equipment] = item.id

    def objects(self) -> Iterator[View]:
        """A result is as `show` gives it, with who made it."""
        for found in self._audit_trail() if self.subject == "audit" else self._results():
            self.count += 1
            yield found

    def rows(self) -> Iterator[Sequence[object]]:
        return ([_cell(name, each.get(name)) for name in self.header] for each in self.objects())

    def json(self) -> Iterator[str]:
        """One JSON object, in pieces."""
        yield f'{{"{self.subject}": ['
        for found in self.objects():
            yield ("\n" if self.count == 1 else ",\n") + json.dumps(found, default=str)
        yield "\n]}\n"

    def write(self, path: Path) -> None:
        suffix = path.suffix.lower()
        if suffix in (".csv", ".xlsx"):
            write_sheet(path, self.header, self.rows())
        elif suffix == ".json":
            with replacing(path) as file:
                file.writelines(piece.encode() for piece in self.json())
        else:
            raise Refused(f"The name {path.name} must end in .csv, .xlsx or .json.")

    def _results(self) -> Iterator[View]:
        table = schema.RECORD_TABLES[self.subject]
        runs = select(schema.runs.c.id).where(self._selected(schema.runs))
        chosen = table.c.run_id.in_(runs)
        if table is schema.calibrations and schema.samples in self._ids:
            used = select(schema.determinations.c.calibration_id)
            chosen = table.c.id.in_(used.where(schema.determinations.c.run_id.in_(runs)))
        query = select(table.c.id, table.c.run_id).order_by(table.c.performed_on, table.c.id)
        found = self._records.select(query.where(chosen, table.c.performed_on.between(*self._days)))
        for done, result in enumerate(found, 1):
            run = load_run(self._records, result.run_id)
            # A repeated step sets the earlier result aside; the audit trail has both.
            if run.result and run.result.id == result.id:
                operators = dict.fromkeys(step.operator for step in run.done.values())
                yield (result_view(self._records, run) or {}) | {"operator": ", ".join(operators)}
            self._progress(done, len(found))

    def _audit_trail(self) -> Iterator[View]:
        last = self._records.head().seq
        tables = (self._entries(table) for table in schema.RECORD_TABLES.values())
        for entry in heapq.merge(*tables, key=itemgetter("seq")):
            yield entry
            self._progress(entry["seq"], last)

    def _entries(self, table: Table) -> Iterator[View]:
        day = func.substr(type_coerce(table.c.recorded_at, NullType()), 1, len("2026-03-16"))
        in_time = day.between(self._days[0].isoformat(), self._days[1].isoformat())
        for row in self._records.stream(_as_stored(table).where(self._selected(table), in_time)):
            record: View = {
                name: value.decode("latin-1") if isinstance(value, bytes) else value
                for name, value in row._asdict().items()
                if value is not None
            }
            entry = {
                "seq": record.pop("id"),
                "recorded_at": record.pop("recorded_at"),
                "operator": record.pop("operator"),
                "table": table.name,
                "hash": record.pop("hash"),
                "record": record,
            }
            if table in _RESULT_TABLES:
                run = load_run(self._records, record["run_id"])
                entry["simulated"] = standing.is_simulated(self._records, run)
                entry["withdrawn"] = standing.withdrawn_because(self._records, run)
            yield entry

    def _selected(self, table: Table) -> ColumnElement[bool]:
        """Whether a record belongs with the sample and the pycnometer that were asked for."""
        if not self._ids:
            return true()
        if table is schema.runs:
            links = {schema.samples: table.c.sample_id, schema.equipment: table.c.equipment_id}
            return and_(*(links[owner] == record_id for owner, record_id in self._ids.items()))
        if table in self._ids:
            return table.c.id == self._ids[table]
        link = next((table.c[name] for name in _OWNERS if name in table.c), None)
        if link is None:
            return false()
        owner = next(iter(link.foreign_keys)).column.table
        return link.in_(select(owner.c.id).where(self._selected(owner)))


def _as_stored(table: Table) -> Select[Any]:
    """A table's records as the chain hashed them, less secrets. A file is known by its hash."""
    columns: list[Any] = [
        type_coerce(column, NullType()).label(column.name)
        for column in table.columns
        if not column.info.get("secret") and column is not schema.files.c.content
    ]
    return (
        select(*columns, schema.ledger.c.hash)
        .join_from(table, schema.ledger, schema.ledger.c.seq == table.c.id)
        .order_by(table.c.id)
    )


def _cell(name: str, value: object) -> object:
    match value:
        case bool():
            return "yes" if value else "no"
        case Mapping():
            return json.dumps(value, ensure_ascii=False)
        case list():
            return len(value) if name == "points" else " ".join(value)
    return value
