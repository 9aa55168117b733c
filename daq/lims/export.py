"""Results and the audit trail, for spreadsheets and other programs. All of it is streamed."""

import heapq
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import ColumnElement, Select, and_, false, func, select, true, type_coerce
from sqlalchemy.types import NullType

from daq.documents.certificates import register as certificates
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.search import load_run
from daq.equipment import register
from daq.findings.run_views import result_view
from daq.lab.errors import Refused
from daq.runs import standing
from daq.runs.run import Run
from daq.runs.sample_names import find_sample
from daq.samples.details import details_of
from daq.spreadsheets.writer import replacing, write_sheet
from db.records import Records
from db.rows import TABLES, Row, linked_table
from db.schema import (
    CalibrationRow,
    DeterminationRow,
    EquipmentRow,
    FileRow,
    ResultRow,
    RunRow,
    SampleRow,
    VolumeRow,
    ledger,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf

Exported = dict[str, Any]  # any table's record, or any procedure's result

_MARKS = ("simulated", "withdrawn")
_REMARKS = ("traceable", "operator", "deviations", "warnings")
HEADERS = {
    "determinations": (
        *("run", "date", "sample", "product", "density_20c_g_ml", *_MARKS, "left_out"),
        *("pycnometer", "calibration", "mass_g", "scale_sum", "volume_20c_ml"),
        *("hydrometer", "reading", "correction_g_ml", "temperature_c", "factor", *_REMARKS),
        *("tank", "lot", "customer", "certificate", "certificate_state"),
        *("method", "density_g_ml", "relative_density", "meter", "air_g_ml"),
    ),
    "calibrations": (
        *("run", "date", "pycnometer", "verdict", *_MARKS),
        *("intercept_ml", "slope_ml_per_unit", "max_deviation_divisions", "points", *_REMARKS),
        "volume_20c_ml",
    ),
    "audit": ("seq", "recorded_at", "operator", "table", *_MARKS, "record", "hash"),
}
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
            raise Refused(
                "{since} is after {until}. Swap the two dates.",
                since=selection.since,
                until=selection.until,
            )
        self.subject = subject
        self.header = HEADERS[subject]
        self.count = 0
        self._records = records
        self._progress = progress
        self._days = (selection.since or date.min, selection.until or date.max)
        self._ids: dict[type[Row], int] = {}
        if selection.sample is not None:
            self._ids[SampleRow] = find_sample(records, selection.sample).id
        if selection.pycnometer is not None:
            item = register.find(records, selection.pycnometer, "pycnometer")
            self._ids[EquipmentRow] = item.id

    def objects(self) -> Iterator[Exported]:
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
            raise Refused("The name {path} must end in .csv, .xlsx or .json.", path=path.name)

    def _results(self) -> Iterator[Exported]:
        if self.subject != "calibrations":
            return self._results_in(DeterminationRow)
        return heapq.merge(
            self._results_in(CalibrationRow, DeterminationRow.calibration_id),
            self._results_in(VolumeRow, DeterminationRow.volume_id),
            key=itemgetter("date"),
        )

    def _results_in(
        self, kind: type[ResultRow], used_as: "ColumnOf[Any, Any] | None" = None
    ) -> Iterator[Exported]:
        runs = select(RunRow.id).where(self._selected(RunRow))
        chosen = kind.run_id.in_(runs)
        if used_as is not None and SampleRow in self._ids:
            used = select(used_as)
            chosen = kind.id.in_(used.where(DeterminationRow.run_id.in_(runs)))
        query = select(kind.id).where(chosen, kind.performed_on.between(*self._days))
        found = self._records.values(query.order_by(kind.performed_on, kind.id))
        for done, result_id in enumerate(found, 1):
            run = load_run(self._records, self._records.get(kind, result_id).run_id)
            # A repeated step sets the earlier result aside; the audit trail has both.
            if run.result and run.result.id == result_id:
                operators = dict.fromkeys(step.operator for step in run.done.values())
                view = result_view(self._records, run)
                yield {**view, "operator": ", ".join(operators), **self._of_its_sample(run)}
            self._progress(done, len(found))

    def _of_its_sample(self, run: Run) -> Exported:
        """The certificate is the latest that counts this run."""
        if run.sample is None:
            return {}
        records, details = self._records, details_of(self._records, run.sample.id)
        issued = [row for each in run.results for row in certificates.resting_on(records, each.id)]
        return {
            "tank": details.tank,
            "lot": details.lot,
            "customer": details.customer,
            "certificate": CERTIFICATES.name_of(issued[-1]) if issued else None,
            "certificate_state": CERTIFICATES.status(records, issued[-1]).state if issued else None,
        }

    def _audit_trail(self) -> Iterator[Exported]:
        last = self._records.head().seq
        for entry in heapq.merge(*map(self._entries, TABLES.values()), key=itemgetter("seq")):
            yield entry
            self._progress(entry["seq"], last)

    def _entries(self, kind: type[Row]) -> Iterator[Exported]:
        day = func.substr(type_coerce(kind.recorded_at, NullType()), 1, len("2026-03-16"))
        in_time = day.between(self._days[0].isoformat(), self._days[1].isoformat())
        query = _as_stored(kind).where(self._selected(kind), in_time)
        names = query.selected_columns.keys()
        for row in self._records.stream(query):
            record: Exported = {
                name: value.decode("latin-1") if isinstance(value, bytes) else value
                for name, value in zip(names, row, strict=True)
                if value is not None
            }
            entry = {
                "seq": record.pop("id"),
                "recorded_at": record.pop("recorded_at"),
                "operator": record.pop("operator"),
                "table": kind.table.name,
                "hash": record.pop("hash"),
                "record": record,
            }
            if issubclass(kind, ResultRow):
                run = load_run(self._records, record["run_id"])
                entry["simulated"] = standing.is_simulated(self._records, run)
                entry["withdrawn"] = standing.withdrawn_because(self._records, run)
            yield entry

    def _selected(self, kind: type[Row]) -> ColumnElement[bool]:
        """Whether a record belongs with the sample and the pycnometer that were asked for."""
        if not self._ids:
            return true()
        if kind is RunRow:
            links: dict[type[Row], ColumnElement[Any]] = {
                SampleRow: RunRow.sample_id,
                EquipmentRow: RunRow.equipment_id,
            }
            return and_(*(link == self._ids[to] for to, link in links.items() if to in self._ids))
        if kind in self._ids:
            return kind.id == self._ids[kind]
        link = next((kind.table.c[name] for name in _OWNERS if name in kind.table.c), None)
        if link is None or (owner := linked_table(link)) is None:
            return false()
        return link.in_(select(owner.id).where(self._selected(owner)))


def _as_stored(kind: type[Row]) -> Select[Any]:
    """A table's records as the chain hashed them, less secrets. A file is known by its hash."""
    columns: list[Any] = [
        type_coerce(column, NullType()).label(column.name)
        for column in kind.table.columns
        if not column.info.get("secret") and column is not FileRow.content
    ]
    return (
        select(*columns, ledger.c.hash)
        .join_from(kind.table, ledger, ledger.c.seq == kind.id)
        .order_by(kind.id)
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
