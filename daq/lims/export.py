"""Export results and the audit trail as CSV, Excel or JSON. Every export is streamed."""

import heapq
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import ColumnElement, Select, and_, false, func, or_, select, true, type_coerce
from sqlalchemy.types import NullType

from daq.documents.audit_records import collect_linked_rows
from daq.documents.certificates import register as certificates
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.search import load_run
from daq.equipment import register
from daq.findings.run_views import result_view
from daq.lab.errors import Refused
from daq.lab.sample_fields import EXPORTED_FIELD_NAMES
from daq.procedures import CALIBRATIONS, PART_LINKS
from daq.runs import validity
from daq.runs.run import Run
from daq.runs.sample_lookup import find_sample
from daq.samples.details import detail_entries_of, details_of
from daq.spreadsheets.writer import replacing, write_sheet
from db.records import Records
from db.rows import TABLES, Row, linked_table
from db.schema import (
    DeterminationRow,
    EquipmentRow,
    FileRow,
    ResultRow,
    RunRow,
    SampleRow,
    SpecRow,
    ledger,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf

ExportedRecord = dict[str, Any]  # any table's record, or any procedure's result

_FLAG_COLUMNS = ("simulated", "withdrawn")
_REMARK_COLUMNS = ("traceable", "operator", "deviations", "warnings")
# Scripts rely on the order of the columns, so a new sample field is added at the end.
_DETERMINATION_COLUMNS = (
    *("run", "date", "sample", "product", "density_20c_g_ml", *_FLAG_COLUMNS, "left_out"),
    *("pycnometer", "calibration", "mass_g", "scale_sum", "volume_20c_ml"),
    *("hydrometer", "reading", "correction_g_ml", "temperature_c", "factor", *_REMARK_COLUMNS),
    *("tank", "lot", "customer", "certificate", "certificate_state"),
    *("method", "density_g_ml", "relative_density", "meter", "air_g_ml"),
)
HEADERS = {
    "determinations": tuple(dict.fromkeys((*_DETERMINATION_COLUMNS, *EXPORTED_FIELD_NAMES))),
    "calibrations": (
        *("run", "date", "pycnometer", "verdict", *_FLAG_COLUMNS),
        *(
            "intercept_ml",
            "slope_ml_per_unit",
            "max_deviation_divisions",
            "points",
            *_REMARK_COLUMNS,
        ),
        "volume_20c_ml",
    ),
    "audit": ("seq", "recorded_at", "operator", "table", *_FLAG_COLUMNS, "record", "hash"),
}
# The first of these columns that a table has links its records to their parent records.
_PARENT_COLUMNS = (
    *("run_id", "step_id", *(link.name for link in PART_LINKS)),
    *("sample_id", "equipment_id", "certificate_id"),
)


@dataclass(frozen=True)
class ExportFilter:
    """The filters of an export. A filter that is None selects everything."""

    sample: str | None = None
    pycnometer: str | None = None
    since: date | None = None
    until: date | None = None


class Export:
    """One export of the selected records. `subject` is a key of HEADERS."""

    def __init__(
        self,
        records: Records,
        subject: str,
        selection: ExportFilter,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        if selection.since and selection.until and selection.since > selection.until:
            raise Refused(
                "The start date ({since}) is after the end date ({until}). Swap the two dates.",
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
            item = register.find_equipment(records, selection.pycnometer, "pycnometer")
            self._ids[EquipmentRow] = item.id

    def objects(self) -> Iterator[ExportedRecord]:
        """Yield the records as dictionaries. A result has its usual view, and its operators."""
        for item in self._audit_trail() if self.subject == "audit" else self._results():
            self.count += 1
            yield item

    def rows(self) -> Iterator[Sequence[object]]:
        """Return the spreadsheet rows, in the column order of `header`."""
        return (
            [_cell_value(name, item.get(name)) for name in self.header] for item in self.objects()
        )

    def json(self) -> Iterator[str]:
        """Yield the text of one JSON object in pieces."""
        yield f'{{"{self.subject}": ['
        for item in self.objects():
            yield ("\n" if self.count == 1 else ",\n") + json.dumps(item, default=str)
        yield "\n]}\n"

    def write(self, path: Path) -> None:
        """Write the export to a file, in the format that the file's extension names."""
        suffix = path.suffix.lower()
        if suffix in (".csv", ".xlsx"):
            write_sheet(path, self.header, self.rows())
        elif suffix == ".json":
            with replacing(path) as file:
                file.writelines(piece.encode() for piece in self.json())
        else:
            raise Refused("The file name {path} must end in .csv, .xlsx or .json.", path=path.name)

    def _results(self) -> Iterator[ExportedRecord]:
        if self.subject != "calibrations":
            return self._results_in(DeterminationRow)
        by_table = (
            self._results_in(procedure.result_table, procedure.dependent_links)
            for procedure in CALIBRATIONS
        )
        return heapq.merge(*by_table, key=itemgetter("date"))

    def _results_in(
        self, row_type: type[ResultRow], dependent_links: Sequence["ColumnOf[Any, Any]"] = ()
    ) -> Iterator[ExportedRecord]:
        """Yield one table's results. Determinations refer to these results by `dependent_links`."""
        runs = select(RunRow.id).where(self._is_selected(RunRow))
        condition: ColumnElement[bool] = row_type.run_id.in_(runs)
        if dependent_links and SampleRow in self._ids:
            used = (select(link).where(link.table.c.run_id.in_(runs)) for link in dependent_links)
            condition = or_(*map(row_type.id.in_, used))
        query = select(row_type.id).where(condition, row_type.performed_on.between(*self._days))
        result_ids = self._records.values(query.order_by(row_type.performed_on, row_type.id))
        for done, result_id in enumerate(result_ids, 1):
            run = load_run(self._records, self._records.get(row_type, result_id).run_id)
            # Repeating a step replaces the earlier result. The audit trail has both results.
            if run.result and run.result.id == result_id:
                operators = dict.fromkeys(step.operator for step in run.done.values())
                view = result_view(self._records, run)
                yield {**view, "operator": ", ".join(operators), **self._sample_columns(run)}
            self._progress(done, len(result_ids))

    def _sample_columns(self, run: Run) -> ExportedRecord:
        """Return the sample's exported fields, and the latest certificate that uses the run."""
        if run.sample is None:
            return {}
        records, details = self._records, details_of(self._records, run.sample.id)
        issued = [
            row
            for result in run.results
            for row in certificates.certificates_using(records, result.id)
        ]
        return {
            **{name: getattr(details, name) for name in EXPORTED_FIELD_NAMES},
            "certificate": CERTIFICATES.name_of(issued[-1]) if issued else None,
            "certificate_state": CERTIFICATES.status(records, issued[-1]).state if issued else None,
        }

    def _audit_trail(self) -> Iterator[ExportedRecord]:
        last = self._records.head().seq
        for entry in heapq.merge(*map(self._audit_entries, TABLES.values()), key=itemgetter("seq")):
            yield entry
            self._progress(entry["seq"], last)

    def _audit_entries(self, row_type: type[Row]) -> Iterator[ExportedRecord]:
        day = func.substr(type_coerce(row_type.recorded_at, NullType()), 1, len("2026-03-16"))
        in_period = day.between(self._days[0].isoformat(), self._days[1].isoformat())
        is_selected = or_(self._is_selected(row_type), row_type.id.in_(self._related_ids))
        query = _select_as_stored(row_type).where(is_selected, in_period)
        names = query.selected_columns.keys()
        for row in self._records.stream(query):
            record: ExportedRecord = {
                name: value.decode("latin-1") if isinstance(value, bytes) else value
                for name, value in zip(names, row, strict=True)
                if value is not None
            }
            entry = {
                "seq": record.pop("id"),
                "recorded_at": record.pop("recorded_at"),
                "operator": record.pop("operator"),
                "table": row_type.table.name,
                "hash": record.pop("hash"),
                "record": record,
            }
            if issubclass(row_type, ResultRow):
                run = load_run(self._records, record["run_id"])
                entry["simulated"] = validity.is_simulated(self._records, run)
                entry["withdrawn"] = validity.invalidation_reason(self._records, run)
            yield entry

    @cached_property
    def _related_ids(self) -> list[int]:
        """The records that a selected sample depends on, such as its calibrations."""
        if SampleRow not in self._ids:
            return []
        records = self._records
        runs = records.rows(RunRow, select(RunRow.id).where(self._is_selected(RunRow)))
        entries = detail_entries_of(records, self._ids[SampleRow])
        specs = [
            row
            for entry in entries
            if entry.spec
            for row in records.where(SpecRow.name, entry.spec)
        ]
        linked = collect_linked_rows(records, [*runs, *specs])
        return [row["id"] for rows in linked.values() for row in rows]

    def _is_selected(self, row_type: type[Row]) -> ColumnElement[bool]:
        """Return the condition that a record belongs to the selected sample and pycnometer."""
        if not self._ids:
            return true()
        if row_type is RunRow:
            links: dict[type[Row], ColumnElement[Any]] = {
                SampleRow: RunRow.sample_id,
                EquipmentRow: RunRow.equipment_id,
            }
            return and_(*(links[selected] == row_id for selected, row_id in self._ids.items()))
        if row_type in self._ids:
            return row_type.id == self._ids[row_type]
        link = next(
            (row_type.table.c[name] for name in _PARENT_COLUMNS if name in row_type.table.c), None
        )
        if link is None or (parent := linked_table(link)) is None:
            return false()
        return link.in_(select(parent.id).where(self._is_selected(parent)))


def _select_as_stored(row_type: type[Row]) -> Select[Any]:
    """Select a table's records as they were hashed, without secrets and without file contents."""
    columns: list[Any] = [
        type_coerce(column, NullType()).label(column.name)
        for column in row_type.table.columns
        if not column.info.get("secret") and column is not FileRow.content
    ]
    return (
        select(*columns, ledger.c.hash)
        .join_from(row_type.table, ledger, ledger.c.seq == row_type.id)
        .order_by(row_type.id)
    )


def _cell_value(name: str, value: object) -> object:
    match value:
        case bool():
            return "yes" if value else "no"
        case Mapping():
            return json.dumps(value, ensure_ascii=False)
        case list():
            return len(value) if name == "points" else " ".join(value)
    return value
