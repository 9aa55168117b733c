"""Import a bench spreadsheet: store all its new rows, or none."""

import json
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import date
from functools import cache
from hashlib import sha256
from typing import Any

from pydantic import Field
from sqlalchemy import select
from typing_extensions import TypedDict

from daq.documents.certificates.status_changes import (
    MAX_ATTEMPTS,
    RECORDS_KEEP_CHANGING,
    CertificateEffects,
    examine_staged,
)
from daq.engine.search import open_runs
from daq.equipment import register
from daq.findings.run_views import common_result_view
from daq.importing.history import ImportHistory, list_runs
from daq.importing.rows import (
    WATER,
    RunEntries,
    SuspectCalibrations,
    group_into_runs,
    valid_entries,
)
from daq.importing.run_writer import RunWriter
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.lab.requests import FormFlag
from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
from daq.procedures.calibration import Calibration, CalibrationView
from daq.procedures.pycnometer import ByPycnometer, PycnometerView, runs_using_older_calibration
from daq.runs.history import format_run_name
from daq.runs.run import Run
from daq.spreadsheets.bench import COLUMNS, BenchRow, bench_rows
from daq.spreadsheets.reader import Sheet, SheetOptions, Upload, read_sheet
from daq.spreadsheets.requests import SheetRequest
from daq.spreadsheets.summary import ReadingSummary
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import (
    DeterminationRow,
    DeviationRow,
    EquipmentRow,
    FileRow,
    ImportedSheetRow,
    ImportRow,
    RunRow,
    StepRow,
)
from db.staging import StagedTransaction

_LIVE_RUN_TABLES = (RunRow, StepRow, DeterminationRow)


class ImportRequest(SheetRequest):
    """A bench spreadsheet to import."""

    dry_run: FormFlag = Field(
        False, title="Dry run", description="Report what would be stored, and store nothing"
    )


class ImportResult(TypedDict):
    """What an import stored, or would store in a dry run. These keys are stable."""

    dry_run: bool
    rows_new: int
    rows_already_stored: int
    pycnometers_registered: list[str]
    calibrations: list[CalibrationView]
    determinations: list[PycnometerView]
    notes: list[str]
    reading: ReadingSummary


def import_sheet(
    lab: Lab,
    upload: Upload,
    options: SheetOptions | None = None,
    *,
    dry_run: bool = False,
) -> ImportResult:
    """Import a file. Superseded by `import_spreadsheet`."""
    return _import_rows(lab, upload, options, dry_run, lambda done, total: None)


def import_spreadsheet(
    lab: Lab,
    request: ImportRequest,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ImportResult:
    """Store the new rows of a bench spreadsheet."""
    return _import_rows(lab, request.file, request.options(), request.dry_run, progress)


def _import_rows(
    lab: Lab,
    upload: Upload,
    options: SheetOptions | None,
    dry_run: bool,
    progress: Callable[[int, int], None],
) -> ImportResult:
    """Store the new rows, or raise SheetError with every problem if the file has any.

    The rows are staged without the write lock. A dry run ends there.
    """
    effects = None
    for attempt in range(MAX_ATTEMPTS):
        sheet = read_sheet(upload, COLUMNS, options)
        rows = bench_rows(sheet)
        with ExitStack() as stack:
            # After two conflicts with other writers, hold the write lock while the rows are staged.
            # Findings are never derived under the lock, so the last attempt's effects then apply.
            ledger = stack.enter_context(lab.writing()) if effects and attempt >= 2 else None
            with lab.store.staging(lab.operator) as draft:
                head, importer = draft.head(), _Importer(draft, lab, upload, sheet, rows)
                importer.import_all(progress)
                if not importer.rows_new:
                    return importer.report(draft, CertificateEffects(head), dry_run=dry_run)
                if not (ledger and effects):
                    effects = examine_staged(lab, draft, head, is_contended=attempt > 0)
                effects.add_warnings(draft)
                report = None if ledger else importer.report(draft, effects, dry_run=dry_run)
                if report and dry_run:
                    return report
            draft.encode_rows()
            ledger = ledger or stack.enter_context(lab.writing())
            if effects.are_outdated(ledger):
                effects = None
                continue
            if not importer.store(ledger):
                continue
        if report and not importer.renumbered:
            return report
        with lab.reading() as records:
            return importer.report(records, effects, dry_run=False)
    raise Conflict(RECORDS_KEEP_CHANGING)


def latest_imports(records: Records, limit: int) -> list[tuple[ImportRow, FileRow]]:
    """Return the latest imports with their files, newest first. No file content is loaded."""
    rows = records.rows(ImportRow, select(ImportRow.id).order_by(ImportRow.id.desc()).limit(limit))
    return [(row, not_none(records.file_without_content(row.file_id))) for row in rows]


def imported_file_of(records: Records, run: Run) -> FileRow | None:
    """Return the spreadsheet from which a run was imported, without the file's content."""
    row = records.get_optional(ImportRow, run.record.import_id)
    return records.file_without_content(row.file_id) if row else None


def imported_rows_of(records: Records, run: Run) -> list[ImportedSheetRow]:
    """Return the spreadsheet rows from which a run was imported."""
    return records.where(ImportedSheetRow.run_id, run.id)


class _Importer:
    """One import attempt. It continues after a problem to find the others, but stores nothing."""

    def __init__(
        self, draft: StagedTransaction, lab: Lab, upload: Upload, sheet: Sheet, rows: list[BenchRow]
    ) -> None:
        self._draft, self._sheet = draft, sheet
        self._entries = valid_entries(draft, sheet, rows)
        is_known_file = draft.latest(FileRow.sha256, sha256(upload.content).hexdigest()) is not None
        self._history = ImportHistory(draft, sheet, self._entries, same_file=is_known_file)
        options = asdict(replace(sheet.options, worksheet=sheet.worksheet))
        record = ImportRow(
            file_id=draft.store_file(upload.name, upload.content),
            options={name: value for name, value in options.items() if value != {}},
        )
        self._import_id = draft.add(record).id
        self._writer = RunWriter(draft, lab.settings.procedure, self._import_id)
        self._first_number = draft.next_number(RunRow)
        self.rows_new = self._rows_already_stored = self._id_offset = 0
        self._registered: list[str] = []
        self._notes: list[str] = []
        self._calibration_ids: list[int] = []
        self._determination_ids: list[int] = []
        self._suspects = SuspectCalibrations(sheet)
        self._pycnometer = cache(self._find_or_register)
        self._texts_name_new_runs = self.renumbered = False

    def import_all(self, progress: Callable[[int, int], None]) -> None:
        runs = group_into_runs(self._draft, self._entries)
        for done, run_entries in enumerate(runs, 1):
            self._import_run(run_entries)
            progress(done, len(runs))
        self._sheet.raise_problems()
        texts = [
            *self._notes,
            *(deviation.text for deviation in self._draft.staged_rows(DeviationRow)),
        ]
        numbers = (int(number) for text in texts for number in re.findall(r"\bR-(\d+)", text))
        self._texts_name_new_runs = any(number >= self._first_number for number in numbers)
        self._draft.freeze_dependencies()

    def store(self, ledger: Ledger) -> bool:
        """Commit the staged rows. Return False if concurrent changes require a new attempt.

        Live runs that were started meanwhile only change the new run numbers.
        """
        number_offset = ledger.next_number(RunRow) - self._first_number
        if (number_offset and self._texts_name_new_runs) or self._draft.has_conflict(
            ledger, _LIVE_RUN_TABLES
        ):
            return False
        alongside = json.dumps([run.id for run in open_runs(ledger)])
        self._id_offset = self._draft.append_to(
            ledger,
            {
                RunRow.number: lambda number: number + number_offset,
                RunRow.alongside: lambda _: alongside,
            },
        )
        self.renumbered = bool(number_offset)
        return True

    def _import_run(self, run_entries: RunEntries) -> None:
        row = run_entries[0].row
        if self._history.is_stored(run_entries) and not self._can_recalculate(run_entries):
            self._rows_already_stored += len(run_entries)
            self._history.note_unchanged(run_entries)
        elif self._history.report_changed_rows(run_entries) or self._suspects.affect(row):
            if row.product == WATER:
                self._suspects.add(row.pycnometer, row.day)
        elif row.product == WATER:
            self._import_calibration(run_entries)
        else:
            self._import_determination(run_entries)

    def report(
        self, records: Records, effects: CertificateEffects, *, dry_run: bool
    ) -> ImportResult:
        def views(procedure: type[Run], ids: list[int]) -> list[Any]:
            runs = (procedure.load(records, run_id + self._id_offset) for run_id in ids)
            return [run.view(records, common_result_view(records, run)) for run in runs]

        return {
            "dry_run": dry_run,
            "rows_new": self.rows_new,
            "rows_already_stored": self._rows_already_stored,
            "pycnometers_registered": self._registered,
            "calibrations": views(Calibration, self._calibration_ids),
            "determinations": views(ByPycnometer, self._determination_ids),
            "notes": [
                *self._sheet.notes,
                *self._notes,
                *self._history.notes(),
                *effects.import_notes(records),
            ],
            "reading": self._sheet.reading(),
        }

    def _can_recalculate(self, run_entries: RunEntries) -> bool:
        row = run_entries[0].row
        has_withdrawn_calibration = self._history.has_withdrawn_calibration(run_entries[0])
        return has_withdrawn_calibration and not self._calibration_problem(row.pycnometer, row.day)

    def _import_calibration(self, run_entries: RunEntries) -> None:
        row = run_entries[0].row
        pycnometer = self._pycnometer(row.pycnometer)
        try:
            run = self._writer.calibration(pycnometer, [entry.row for entry in run_entries])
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
                    "The water fillings of {pycnometer} on {day} form a second series, which "
                    "starts at row {row}. That series is stored as a separate, later calibration "
                    "({run}).",
                    pycnometer=row.pycnometer,
                    day=row.day,
                    row=min(entry.row.record.row for entry in run_entries),
                    run=run.name,
                )
            )
        if earlier_runs := runs_using_older_calibration(self._draft, pycnometer, row.day):
            self._notes.append(
                Message(
                    "The calibration of {pycnometer} on {day} is not applied to {runs}, because "
                    "a stored result keeps the calibration that it was calculated with.",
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
        with self._sheet.checking(row.record, "product"):
            run = self._writer.determination(self._pycnometer(row.pycnometer), row)
            self._determination_ids.append(self._record_rows(run, run_entries))

    def _record_rows(self, run: Run, run_entries: RunEntries) -> int:
        for filling, entry in enumerate(run_entries, 1):
            self._draft.add(
                ImportedSheetRow(
                    import_id=self._import_id,
                    run_id=run.id,
                    row_number=entry.row.record.row,
                    filling=filling,
                    key=entry.key,
                    fingerprint=entry.fingerprint,
                )
            )
        self.rows_new += len(run_entries)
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
