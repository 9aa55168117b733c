"""Stage the rows of a bench spreadsheet as calibrations and determinations."""

from collections.abc import Callable
from datetime import date
from functools import cache

from daq.engine.search import load_run
from daq.equipment import register
from daq.importing.history import ImportHistory, list_runs
from daq.importing.named_instruments import NamedInstruments
from daq.importing.rows import (
    WATER,
    RunEntries,
    SuspectCalibrations,
    group_into_runs,
    valid_entries,
)
from daq.importing.staged_import import StagedImport
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
from daq.procedures.pycnometer import ByPycnometer, runs_using_older_calibration
from daq.runs.history import format_run_name
from daq.runs.run import Run
from daq.spreadsheets.bench import BenchRow
from daq.spreadsheets.reader import Sheet, Upload
from db.schema import (
    EquipmentRow,
)
from db.staging import StagedTransaction


class BenchImport(StagedImport):
    """One attempt to import a bench spreadsheet."""

    determination_procedure = ByPycnometer

    def __init__(
        self, draft: StagedTransaction, lab: Lab, upload: Upload, sheet: Sheet, rows: list[BenchRow]
    ) -> None:
        super().__init__(draft, lab, upload, sheet)
        self._entries = valid_entries(draft, sheet, rows)
        self._history = ImportHistory(draft, sheet, self._entries, same_file=self._is_known_file)
        self._instruments = NamedInstruments(draft, sheet)
        self._suspects = SuspectCalibrations(sheet)
        self._pycnometer = cache(self._find_or_register)

    def _stage_rows(self, progress: Callable[[int, int], None]) -> None:
        runs = group_into_runs(self._draft, self._entries)
        for done, run_entries in enumerate(runs, 1):
            self._import_run(run_entries)
            progress(done, len(runs))
        self._closing_notes = [*self._history.notes(), *self._instruments.notes()]

    def _import_run(self, run_entries: RunEntries) -> None:
        row = run_entries[0].row
        if self._history.is_stored(run_entries) and not self._can_recalculate(run_entries):
            self._rows_already_stored += len(run_entries)
            self._history.note_unchanged(run_entries)
            if self._instruments.are_named_in(row):
                stored = load_run(self._draft, self._history.run_id_of(run_entries[0]))
                self._instruments.compare_with_stored(row, stored)
        elif self._history.report_changed_rows(run_entries) or self._suspects.affect(row):
            if row.product == WATER:
                self._suspects.add(row.pycnometer, row.day)
        elif row.product == WATER:
            self._import_calibration(run_entries)
        else:
            self._import_determination(run_entries)

    def _can_recalculate(self, run_entries: RunEntries) -> bool:
        row = run_entries[0].row
        has_withdrawn_calibration = self._history.has_withdrawn_calibration(run_entries[0])
        return has_withdrawn_calibration and not self._calibration_problem(row.pycnometer, row.day)

    def _import_calibration(self, run_entries: RunEntries) -> None:
        row = run_entries[0].row
        pycnometer = self._pycnometer(row.pycnometer)
        try:
            rows = [entry.row for entry in run_entries]
            run = self._writer.calibration(
                pycnometer, rows, [*map(self._instruments.of_new_row, rows)]
            )
        except (Refused, OutsideMethod) as error:
            records = sorted(
                (entry.row.record for entry in run_entries), key=lambda record: record.row
            )
            numbers = ", ".join(str(record.row) for record in records)
            where = Message(
                "The water fillings of {day} are in rows {rows}.", day=row.day, rows=numbers
            )
            reason = sentences(where, str(error))
            self._sheet.add_problem(records[0], "pycnometer", reason)
            self._suspects.add(row.pycnometer, row.day)
            return
        self._calibration_ids.append(self._record_rows(run, run_entries))
        if run_entries[0].is_further_check:
            self._notes.append(
                Message(
                    "The water fillings of {pycnometer} on {day} belong to more than one "
                    "calibration. The rows from row {row} are stored as a separate, later "
                    "calibration ({run}).",
                    pycnometer=row.pycnometer,
                    day=row.day,
                    row=min(entry.row.record.row for entry in run_entries),
                    run=run.name,
                )
            )
        if earlier_runs := runs_using_older_calibration(self._draft, pycnometer, row.day):
            self._notes.append(
                Message(
                    "The calibration of {pycnometer} on {day} is not applied to {runs}. Results "
                    "that were stored before this import keep their original calibration.",
                    pycnometer=row.pycnometer,
                    day=row.day,
                    runs=list_runs(map(format_run_name, earlier_runs)),
                )
            )

    def _import_determination(self, run_entries: RunEntries) -> None:
        row = run_entries[0].row
        if obstacle := self._calibration_problem(row.pycnometer, row.day):
            self._sheet.add_problem(row.record, "pycnometer", obstacle)
            return
        instruments = self._instruments.of_new_row(row)
        with self._sheet.checking(row.record, None if instruments else "product"):
            run = self._writer.determination(self._pycnometer(row.pycnometer), row, instruments)
            self._determination_ids.append(self._record_rows(run, run_entries))

    def _record_rows(self, run: Run, run_entries: RunEntries) -> int:
        for filling, entry in enumerate(run_entries, 1):
            self._record_row(run, entry.row.record, filling, entry.key, entry.fingerprint)
        return run.id

    def _find_or_register(self, name: str) -> EquipmentRow:
        if known := register.equipment_named(self._draft, name):
            return known
        self._registered.append(name)
        if warning := register.lookalike_warning(self._draft, name):
            self._notes.append(warning)
        return register.add_equipment(self._draft, name, "pycnometer")

    def _calibration_problem(self, name: str, day: date) -> str | None:
        """Return why no calibration is usable, or None. Call it after the last calibration."""
        try:
            self._writer.calibration_id_for(self._pycnometer(name), day)
        except Refused as error:
            return str(error)
        return None
