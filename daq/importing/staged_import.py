"""The part of an import that does not depend on the kind of spreadsheet."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, replace
from hashlib import sha256
from typing import Any, ClassVar

from typing_extensions import TypedDict

from daq.cargo.status_changes import (
    DocumentEffects,
)
from daq.engine.search import open_runs
from daq.findings.run_views import common_result_view
from daq.importing.run_writer import RunWriter
from daq.lab.folder import Lab
from daq.procedures.calibration import Calibration, CalibrationView
from daq.procedures.meter import MeterView
from daq.procedures.pycnometer import PycnometerView
from daq.runs.run import Run
from daq.spreadsheets.reader import Record, Sheet, Upload
from daq.spreadsheets.summary import ReadingSummary
from db.ledger import Ledger
from db.records import Records
from db.schema import (
    DeterminationRow,
    DeviationRow,
    FileRow,
    ImportedSheetRow,
    ImportRow,
    RunRow,
    StepRow,
)
from db.staging import StagedTransaction

_LIVE_RUN_TABLES = (RunRow, StepRow, DeterminationRow)


class ImportResult(TypedDict):
    """What an import stored, or would store in a dry run. These keys are stable."""

    dry_run: bool
    rows_new: int
    rows_already_stored: int
    pycnometers_registered: list[str]
    calibrations: list[CalibrationView]
    determinations: list[PycnometerView | MeterView]
    notes: list[str]
    reading: ReadingSummary


class StagedImport(ABC):
    """One import attempt. It continues after a problem to find the others, but stores nothing."""

    determination_procedure: ClassVar[type[Run]]

    def __init__(self, draft: StagedTransaction, lab: Lab, upload: Upload, sheet: Sheet) -> None:
        self._draft, self._sheet = draft, sheet
        self._is_known_file = bool(draft.latest(FileRow.sha256, sha256(upload.content).hexdigest()))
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
        self._closing_notes: list[str] = []  # these name only runs that were stored before
        self._texts_name_new_runs = self.renumbered = False

    @abstractmethod
    def _stage_rows(self, progress: Callable[[int, int], None]) -> None:
        """Stage the new rows as runs, and add every problem to the spreadsheet."""

    def import_all(self, progress: Callable[[int, int], None]) -> None:
        """Stage the new rows. Raise SheetError with every problem if the file has any."""
        self._stage_rows(progress)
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

    def report(self, records: Records, effects: DocumentEffects, *, dry_run: bool) -> ImportResult:
        """Return what was staged or stored."""

        def views(procedure: type[Run], ids: list[int]) -> list[Any]:
            runs = (procedure.load(records, run_id + self._id_offset) for run_id in ids)
            return [run.view(records, common_result_view(records, run)) for run in runs]

        return {
            "dry_run": dry_run,
            "rows_new": self.rows_new,
            "rows_already_stored": self._rows_already_stored,
            "pycnometers_registered": self._registered,
            "calibrations": views(Calibration, self._calibration_ids),
            "determinations": views(self.determination_procedure, self._determination_ids),
            "notes": [
                *self._sheet.notes,
                *self._notes,
                *self._closing_notes,
                *effects.notes(records),
            ],
            "reading": self._sheet.reading(),
        }

    def _record_row(
        self, run: Run, record: Record, filling: int, key: str, fingerprint: str
    ) -> None:
        self._draft.add(
            ImportedSheetRow(
                import_id=self._import_id,
                run_id=run.id,
                row_number=record.row,
                filling=filling,
                key=key,
                fingerprint=fingerprint,
            )
        )
        self.rows_new += 1
