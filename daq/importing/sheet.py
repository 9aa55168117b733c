"""Storing a bench sheet: all its new rows, or none."""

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
from typing_extensions import TypedDict

from daq.engine.search import open_runs
from daq.equipment import register
from daq.findings.run_views import common_view
from daq.importing.history import History, named
from daq.importing.rows import WATER, Doubts, Work, gathered, sound_entries
from daq.importing.transcribe import Transcriber
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.requests import FormFlag
from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
from daq.procedures.calibration import Calibration, CalibrationView
from daq.procedures.pycnometer import ByPycnometer, PycnometerView, made_with_an_older_line
from daq.runs.history import name_of
from daq.runs.run import Run
from daq.spreadsheets.bench import COLUMNS, BenchRow, bench_rows
from daq.spreadsheets.reader import Sheet, SheetOptions, Upload, read_sheet
from daq.spreadsheets.reading import Reading
from daq.spreadsheets.requests import SheetRequest
from db.draft import Draft
from db.ledger import Ledger
from db.records import Records
from db.schema import (
    DeterminationRow,
    DeviationRow,
    EquipmentRow,
    FileRow,
    ImportRow,
    RunRow,
    SheetRow,
    StepRow,
)

_OF_LIVE_WORK = (RunRow, StepRow, DeterminationRow)


class ImportRequest(SheetRequest):
    """A bench spreadsheet to import."""

    dry_run: FormFlag = Field(
        False, title="Dry run", description="Report what would be stored, and store nothing"
    )


class Imported(TypedDict):
    """What an import stored, or on a dry run would store. These keys are promised."""

    dry_run: bool
    rows_new: int
    rows_already_stored: int
    pycnometers_registered: list[str]
    calibrations: list[CalibrationView]
    determinations: list[PycnometerView]
    notes: list[str]
    reading: Reading


def import_sheet(
    lab: Lab,
    upload: Upload,
    options: SheetOptions | None = None,
    *,
    dry_run: bool = False,
) -> Imported:
    """Import a file. Superseded by `import_spreadsheet`."""
    return _import(lab, upload, options, dry_run, lambda done, total: None)


def import_spreadsheet(
    lab: Lab,
    request: ImportRequest,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Imported:
    """Store the new rows of a bench spreadsheet."""
    return _import(lab, request.file, request.options(), request.dry_run, progress)


def _import(
    lab: Lab,
    upload: Upload,
    options: SheetOptions | None,
    dry_run: bool,
    progress: Callable[[int, int], None],
) -> Imported:
    """Raises SheetError, with every problem, if the sheet has any.

    All is worked out in a draft. A dry run ends there, and so takes no lock.
    """
    for last_try in (False, False, True):
        sheet = read_sheet(upload, COLUMNS, options)
        rows = bench_rows(sheet)
        with ExitStack() as held:
            # If others keep changing what it rests on, they must wait for it after all.
            ledger = held.enter_context(lab.writing()) if last_try else None
            with lab.store.drafting(lab.operator) as draft:
                importer = _Importer(draft, lab, upload, sheet, rows)
                importer.take_all(progress)
                report = importer.report(draft, dry_run=dry_run)
            if dry_run or not report["rows_new"]:
                return report
            draft.pack()
            if not importer.store(ledger or held.enter_context(lab.writing())):
                continue
        if not importer.renumbered:
            return report
        with lab.reading() as records:
            return importer.report(records, dry_run=False)
    raise AssertionError("nothing overtakes the holder of the lock")


def rows_of(records: Records, run: Run) -> list[SheetRow]:
    return records.where(SheetRow.run_id, run.id)


class _Importer:
    """Goes on after a fault, to find the rest: the draft is then never stored."""

    def __init__(
        self, draft: Draft, lab: Lab, upload: Upload, sheet: Sheet, rows: list[BenchRow]
    ) -> None:
        self._draft, self._sheet = draft, sheet
        self._entries = sound_entries(draft, sheet, rows)
        seen_before = draft.latest(FileRow.sha256, sha256(upload.content).hexdigest()) is not None
        self._history = History(draft, sheet, self._entries, same_file=seen_before)
        told = asdict(replace(sheet.options, worksheet=sheet.worksheet))
        record = ImportRow(
            file_id=draft.keep_file(upload.name, upload.content),
            options={name: value for name, value in told.items() if value != {}},
        )
        self._import_id = draft.add(record).id
        self._transcriber = Transcriber(draft, lab.settings.procedure, self._import_id)
        self._first_number = draft.next_number(RunRow)
        self._rows_new = self._rows_already_stored = self._moved_by = 0
        self._registered: list[str] = []
        self._notes: list[str] = []
        self._calibration_ids: list[int] = []
        self._determination_ids: list[int] = []
        self._doubts = Doubts(sheet)
        self._pycnometer = cache(self._find_or_register)
        self._names_its_runs = self.renumbered = False

    def take_all(self, progress: Callable[[int, int], None]) -> None:
        works = gathered(self._draft, self._entries)
        for done, work in enumerate(works, 1):
            self.take(work)
            progress(done, len(works))
        self._sheet.raise_problems()
        texts = [*self._notes, *(each.text for each in self._draft.drafted(DeviationRow))]
        numbers = (int(number) for text in texts for number in re.findall(r"\bR-(\d+)", text))
        self._names_its_runs = any(number >= self._first_number for number in numbers)
        self._draft.finish()

    def store(self, ledger: Ledger) -> bool:
        """False if it must be worked out again. Live runs made meanwhile only move its numbers."""
        later_by = ledger.next_number(RunRow) - self._first_number
        if (later_by and self._names_its_runs) or self._draft.is_overtaken(ledger, _OF_LIVE_WORK):
            return False
        alongside = json.dumps([run.id for run in open_runs(ledger)])
        self._moved_by = self._draft.store_in(
            ledger,
            {
                RunRow.number: lambda number: number + later_by,
                RunRow.alongside: lambda _: alongside,
            },
        )
        self.renumbered = bool(later_by)
        return True

    def take(self, work: Work) -> None:
        row = work[0].row
        if self._history.is_stored(work) and not self._can_be_recomputed(work):
            self._rows_already_stored += len(work)
            self._history.keep(work)
        elif self._history.report_changes(work) or self._doubts.touch(row):
            if row.product == WATER:
                self._doubts.add(row.pycnometer, row.day)
        elif row.product == WATER:
            self._calibration(work)
        else:
            self._determination(work)

    def report(self, records: Records, *, dry_run: bool) -> Imported:
        def views(procedure: type[Run], ids: list[int]) -> list[Any]:
            runs = (procedure.load(records, each + self._moved_by) for each in ids)
            return [run.view(records, common_view(records, run)) for run in runs]

        return {
            "dry_run": dry_run,
            "rows_new": self._rows_new,
            "rows_already_stored": self._rows_already_stored,
            "pycnometers_registered": self._registered,
            "calibrations": views(Calibration, self._calibration_ids),
            "determinations": views(ByPycnometer, self._determination_ids),
            "notes": [*self._sheet.notes, *self._notes, *self._history.notes()],
            "reading": self._sheet.reading(),
        }

    def _can_be_recomputed(self, work: Work) -> bool:
        row = work[0].row
        lost = self._history.lost_its_calibration(work[0])
        return lost and not self._obstacle(row.pycnometer, row.day)

    def _calibration(self, work: Work) -> None:
        row = work[0].row
        pycnometer = self._pycnometer(row.pycnometer)
        try:
            run = self._transcriber.calibration(pycnometer, [entry.row for entry in work])
        except (Refused, OutsideMethod) as error:
            records = sorted((entry.row.record for entry in work), key=lambda each: each.row)
            numbers = ", ".join(str(record.row) for record in records)
            where = Message("its water of {day} is in rows {rows}.", day=row.day, rows=numbers)
            reason = sentences(where, str(error))
            self._sheet.complain(records[0], "pycnometer", reason)
            self._doubts.add(row.pycnometer, row.day)
            return
        self._calibration_ids.append(self._stored(run, work))
        if work[0].further:
            self._notes.append(
                f"The water of {row.pycnometer} on {row.day} goes along the scale again from row "
                f"{min(entry.row.record.row for entry in work)}, so {run.name} is a calibration of "
                "its own, after the first."
            )
        if overtaken := made_with_an_older_line(self._draft, pycnometer, row.day):
            self._notes.append(
                f"The calibration of {row.pycnometer} on {row.day} comes too late for "
                f"{named(map(name_of, overtaken))}: a stored result keeps the calibration that it "
                "was made with."
            )

    def _determination(self, work: Work) -> None:
        row = work[0].row
        if obstacle := self._obstacle(row.pycnometer, row.day):
            self._sheet.complain(row.record, "pycnometer", obstacle)
            return
        with self._sheet.checking(row.record, "product"):
            run = self._transcriber.determination(self._pycnometer(row.pycnometer), row)
            self._determination_ids.append(self._stored(run, work))

    def _stored(self, run: Run, work: Work) -> int:
        for filling, entry in enumerate(work, 1):
            self._draft.add(
                SheetRow(
                    import_id=self._import_id,
                    run_id=run.id,
                    row_number=entry.row.record.row,
                    filling=filling,
                    key=entry.key,
                    fingerprint=entry.fingerprint,
                )
            )
        self._rows_new += len(work)
        return run.id

    def _find_or_register(self, name: str) -> EquipmentRow:
        if known := register.named(self._draft, name):
            return known
        self._registered.append(name)
        if warning := register.lookalike_warning(self._draft, name):
            self._notes.append(warning)
        return register.add(self._draft, name, "pycnometer")

    def _obstacle(self, name: str, day: date) -> str | None:
        """Asked only once all the calibrations are in."""
        try:
            self._transcriber.basis(self._pycnometer(name), day)
        except Refused as error:
            return str(error)
        return None
