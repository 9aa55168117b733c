"""Storing a bench sheet: all its new rows, or none."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cache
from hashlib import sha256

from sqlalchemy import select

from daq.equipment import register as equipment
from daq.importing.history import History, named
from daq.importing.rows import WATER, Doubts, Work, gathered, sound_entries
from daq.importing.transcribe import Transcriber, WrittenFilling
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.review.run_views import View, result_view
from daq.runs import standing
from daq.runs.history import Run
from daq.sheets.bench import COLUMNS, BenchRow, bench_rows
from daq.sheets.reader import Sheet, SheetOptions, Upload, read_sheet
from db import schema
from db.ledger import Ledger
from db.records import Record


@dataclass
class Imported:
    """What an import stored, or on a dry run would store. These keys are promised."""

    dry_run: bool
    rows_new: int = 0
    rows_already_stored: int = 0
    pycnometers_registered: list[str] = field(default_factory=list)
    calibrations: list[View] = field(default_factory=list)
    determinations: list[View] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _KeepNothing(Exception):
    """Leaves the transaction by the way that rolls it back."""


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
    report = Imported(dry_run, notes=sheet.notes)
    digest = sha256(upload.content).hexdigest()

    with suppress(_KeepNothing), lab.writing() as ledger:
        ledger.expect_many()
        entries = sound_entries(ledger, sheet, rows)
        seen_before = ledger.latest(schema.files, sha256=digest) is not None
        history = History(ledger, sheet, entries, same_file=seen_before)
        import_id = ledger.append(
            schema.imports,
            file_id=ledger.keep_file(upload.name, upload.content),
            options=asdict(replace(options, worksheet=sheet.worksheet)),
        )
        transcriber = Transcriber(ledger, lab.settings.procedure, import_id)
        importer = _Importer(ledger, transcriber, import_id, sheet, history, report)
        works = gathered(entries)
        for done, work in enumerate(works, 1):
            importer.take(work)
            progress(done, len(works))
        sheet.raise_problems()
        report.notes += history.notes()
        if dry_run or not report.rows_new:
            raise _KeepNothing
    return report


class _Importer:
    """Goes on after a fault, to find the rest: the transaction is then never committed."""

    def __init__(
        self,
        ledger: Ledger,
        transcriber: Transcriber,
        import_id: int,
        sheet: Sheet,
        history: History,
        report: Imported,
    ) -> None:
        self._ledger = ledger
        self._transcriber = transcriber
        self._import_id = import_id
        self._sheet = sheet
        self._history = history
        self._report = report
        self._doubts = Doubts(sheet)
        self._pycnometer = cache(self._find_or_register)
        self._obstacle = cache(self._find_obstacle)  # asked only once all calibrations are in

    def take(self, work: Work) -> None:
        row = work[0].row
        if self._history.is_stored(work) and not self._can_be_recomputed(work):
            self._report.rows_already_stored += len(work)
            self._history.keep(work)
        elif self._history.report_changes(work) or self._doubts.touch(row):
            if row.product == WATER:
                self._doubts.add(row.pycnometer, row.day)
        elif row.product == WATER:
            self._calibration(work)
        else:
            self._determination(work)

    def _can_be_recomputed(self, work: Work) -> bool:
        row = work[0].row
        lost = self._history.lost_its_calibration(work[0])
        return lost and not self._obstacle(row.pycnometer, row.day)

    def _calibration(self, work: Work) -> None:
        row = work[0].row
        pycnometer = self._pycnometer(row.pycnometer)
        try:
            fillings = [_filling(entry.row) for entry in work]
            run = self._transcriber.calibration(pycnometer, row.day, fillings)
        except (Refused, OutsideMethod) as error:
            records = sorted((entry.row.record for entry in work), key=lambda each: each.row)
            numbers = ", ".join(str(record.row) for record in records)
            reason = f"its water of {row.day} is in rows {numbers}. {error}"
            self._sheet.complain(records[0], "pycnometer", reason)
            self._doubts.add(row.pycnometer, row.day)
            return
        self._report.calibrations.append(self._stored(run, work))
        if overtaken := self._made_with_an_older_calibration(pycnometer, row.day):
            self._report.notes.append(
                f"The calibration of {row.pycnometer} on {row.day} comes too late for "
                f"{named(overtaken)}: a stored result keeps the calibration that it was made with."
            )

    def _determination(self, work: Work) -> None:
        row = work[0].row
        if obstacle := self._obstacle(row.pycnometer, row.day):
            self._sheet.complain(row.record, "pycnometer", obstacle)
            return
        assert row.sample is not None
        with self._sheet.checking(row.record, "product"):
            run = self._transcriber.determination(
                self._pycnometer(row.pycnometer), row.day, row.sample, row.product, _filling(row)
            )
            self._report.determinations.append(self._stored(run, work))

    def _stored(self, run: Run, work: Work) -> View:
        for filling, entry in enumerate(work, 1):
            self._ledger.append(
                schema.sheet_rows,
                import_id=self._import_id,
                run_id=run.id,
                row_number=entry.row.record.row,
                filling=filling,
                key=entry.key,
                fingerprint=entry.fingerprint,
            )
        self._report.rows_new += len(work)
        view = result_view(self._ledger, run)
        assert view is not None
        return view

    def _find_or_register(self, name: str) -> Record:
        if known := self._ledger.latest(schema.equipment, name=name):
            return known
        self._report.pycnometers_registered.append(name)
        return equipment.register(self._ledger, name, "pycnometer")

    def _find_obstacle(self, name: str, day: date) -> str | None:
        try:
            standing.usable_calibration(self._ledger, self._pycnometer(name), day)
        except Refused as error:
            return str(error)
        return None

    def _made_with_an_older_calibration(self, pycnometer: Record, day: date) -> list[Record]:
        runs, lines = schema.runs.c, schema.calibrations.c
        query = (
            select(runs.number)
            .join(schema.determinations, schema.determinations.c.run_id == runs.id)
            .join(schema.calibrations, lines.id == schema.determinations.c.calibration_id)
            .where(runs.equipment_id == pycnometer.id, runs.started_on >= day)
            .where(lines.in_force_from < day)
            .where(lines.run_id.not_in(select(schema.withdrawals.c.run_id)))
        )
        return list(self._ledger.select(query.order_by(runs.number)))


def _filling(row: BenchRow) -> WrittenFilling:
    return WrittenFilling(
        row.empty_g, row.filled_g, row.left, row.right, row.temperature_c, row.operator
    )
