"""Storing a bench sheet: all its new rows, or none."""

from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date
from functools import cache
from hashlib import sha256

from typing_extensions import TypedDict

from daq.equipment import register
from daq.importing.history import History, named
from daq.importing.rows import WATER, Doubts, Work, gathered, sound_entries
from daq.importing.transcribe import Transcriber
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.procedures.calibration import Calibration, CalibrationView
from daq.procedures.pycnometer import ByPycnometer, PycnometerView, made_with_an_older_line
from daq.review.run_views import common_view
from daq.runs.history import name_of
from daq.runs.run import Run
from daq.sheets.bench import COLUMNS, bench_rows
from daq.sheets.reader import Sheet, SheetOptions, Upload, read_sheet
from daq.sheets.reading import Reading
from db.ledger import Ledger
from db.records import Records
from db.schema import EquipmentRow, FileRow, ImportRow, SheetRow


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
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Imported:
    """Raises SheetError, with every problem, if the sheet has any. A dry run does the same work."""
    options = options or SheetOptions()
    sheet = read_sheet(upload, COLUMNS, options)
    rows = bench_rows(sheet)
    digest = sha256(upload.content).hexdigest()

    with lab.writing() as ledger:
        ledger.expect_many()
        entries = sound_entries(ledger, sheet, rows)
        seen_before = ledger.latest(FileRow.sha256, digest) is not None
        history = History(ledger, sheet, entries, same_file=seen_before)
        file_id = ledger.keep_file(upload.name, upload.content)
        told = asdict(replace(options, worksheet=sheet.worksheet))
        read_as = {name: value for name, value in told.items() if value != {}}
        import_id = ledger.add(ImportRow(file_id=file_id, options=read_as)).id
        transcriber = Transcriber(ledger, lab.settings.procedure, import_id)
        importer = _Importer(ledger, transcriber, import_id, sheet, history)
        works = gathered(ledger, entries)
        for done, work in enumerate(works, 1):
            importer.take(work)
            progress(done, len(works))
        sheet.raise_problems()
        report = importer.report(dry_run=dry_run)
        if dry_run or not report["rows_new"]:
            ledger.keep_nothing()
    return report


def rows_of(records: Records, run: Run) -> list[SheetRow]:
    return records.where(SheetRow.run_id, run.id)


class _Importer:
    """Goes on after a fault, to find the rest: the transaction is then never committed."""

    def __init__(
        self,
        ledger: Ledger,
        transcriber: Transcriber,
        import_id: int,
        sheet: Sheet,
        history: History,
    ) -> None:
        self._ledger = ledger
        self._transcriber = transcriber
        self._import_id = import_id
        self._sheet = sheet
        self._history = history
        self._rows_new = self._rows_already_stored = 0
        self._registered: list[str] = []
        self._notes: list[str] = []
        self._calibration_ids: list[int] = []
        self._determination_ids: list[int] = []
        self._doubts = Doubts(sheet)
        self._pycnometer = cache(self._find_or_register)
        self._obstacle = cache(self._find_obstacle)  # asked only once all calibrations are in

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

    def report(self, *, dry_run: bool) -> Imported:
        ledger = self._ledger
        calibrations = (Calibration.load(ledger, each) for each in self._calibration_ids)
        determinations = (ByPycnometer.load(ledger, each) for each in self._determination_ids)
        return {
            "dry_run": dry_run,
            "rows_new": self._rows_new,
            "rows_already_stored": self._rows_already_stored,
            "pycnometers_registered": self._registered,
            "calibrations": [run.view(ledger, common_view(ledger, run)) for run in calibrations],
            "determinations": [
                run.view(ledger, common_view(ledger, run)) for run in determinations
            ],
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
            reason = f"its water of {row.day} is in rows {numbers}. {error}"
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
        if overtaken := made_with_an_older_line(self._ledger, pycnometer, row.day):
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
            self._ledger.add(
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
        if known := register.named(self._ledger, name):
            return known
        self._registered.append(name)
        return register.add(self._ledger, name, "pycnometer")

    def _find_obstacle(self, name: str, day: date) -> str | None:
        try:
            Calibration.usable(self._ledger, self._pycnometer(name), day)
        except Refused as error:
            return str(error)
        return None
