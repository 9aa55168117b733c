"""Storing work that was done elsewhere, through the same checks and arithmetic as a live run."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from daq.engine.observing import written
from daq.engine.recording import record_step
from daq.lab import text
from daq.lab.settings import ProcedureSettings
from daq.procedures import lines
from daq.procedures.calibration import Calibration
from daq.procedures.filling import READ_BATH, WEIGH_EMPTY, WEIGH_FILLED
from daq.procedures.pycnometer import ByPycnometer
from daq.runs.run import Run
from daq.runs.sample_names import sample_for
from daq.runs.steps import Step
from daq.spreadsheets.bench import BenchRow
from db.ledger import Ledger
from db.rows import not_none
from db.schema import EquipmentRow, RunRow, SampleRow, StepRow
from drivers.reading import Source


class Transcriber:
    """Appends finished runs for one import.

    A failed check raises Refused or OutsideMethod and leaves a half-written run, so the
    draft must then be dropped. A soft check cannot be put right after the event, so
    it becomes a deviation by itself.
    """

    def __init__(self, ledger: Ledger, settings: ProcedureSettings, import_id: int) -> None:
        self._ledger = ledger
        self._settings = settings.model_dump()
        self._import_id = import_id
        self._days: dict[int, list[date]] = {}  # on which each vessel's calibration changes
        self._bases: dict[tuple[int, int], int] = {}

    def calibration(self, pycnometer: EquipmentRow, rows: Sequence[BenchRow]) -> Calibration:
        self._days.clear()
        self._bases.clear()
        run = Calibration(self._start(Calibration, pycnometer, None, rows), pycnometer, None)
        self._carry_out(run, rows, None)
        return run

    def determination(self, pycnometer: EquipmentRow, row: BenchRow) -> ByPycnometer:
        sample = sample_for(self._ledger, not_none(row.sample), row.product)
        run = ByPycnometer(self._start(ByPycnometer, pycnometer, sample, [row]), pycnometer, sample)
        self._carry_out(run, [row], self.basis(pycnometer, row.day))
        return run

    def basis(self, pycnometer: EquipmentRow, day: date) -> int:
        """The calibration in force. Refuses if there is none that may be used."""
        if pycnometer.id not in self._days:
            found = lines.of_vessel(self._ledger, pycnometer)
            self._days[pycnometer.id] = [line.in_force_from for line in found]
        if (key := (pycnometer.id, bisect(self._days[pycnometer.id], day))) not in self._bases:
            self._bases[key] = Calibration.usable(self._ledger, pycnometer, day).found.id
        return self._bases[key]

    def _start(
        self,
        procedure: type[Run],
        pycnometer: EquipmentRow,
        sample: SampleRow | None,
        rows: Sequence[BenchRow],
    ) -> RunRow:
        record = RunRow(
            number=self._ledger.next_number(RunRow),
            kind=procedure.kind,
            started_on=rows[0].day,
            equipment_id=pycnometer.id,
            sample_id=sample.id if sample else None,
            product=rows[0].product if sample else None,
            fillings=len(rows),
            settings=self._settings,
            import_id=self._import_id,
            names_operator=all(row.operator for row in rows),
            alongside=[],  # known only when it is stored
        )
        return self._ledger.add(record)

    def _carry_out(self, run: Run, rows: Sequence[BenchRow], basis: int | None) -> None:
        met = list(run.check_basis(self._ledger, basis, rows[0].day))
        for number, row in enumerate(rows, 1):
            values = {}
            if number == 1 or row.empty_g != rows[0].empty_g:
                values[Step(WEIGH_EMPTY, 0 if number == 1 else number)] = row.empty_g
            values[Step(WEIGH_FILLED, number)] = row.filled_g
            values[Step(READ_BATH, number)] = row.temperature_c
            with self._done_by(row.operator):
                for (action, filling), value in values.items():
                    seen = StepRow(
                        run_id=run.id,
                        name=action.name,
                        filling=filling,
                        performed_on=row.day,
                        value=value,
                    )
                    if action is READ_BATH:
                        seen.left_arm, seen.right_arm = row.left, row.right
                    readings = [written(action, value, Source.IMPORTED)]
                    run = record_step(
                        self._ledger, run, seen, readings, basis=basis, met=met, accept=None
                    )
                    met = []

    @contextmanager
    def _done_by(self, operator: str | None) -> Iterator[None]:
        """The run names who imported it; its steps name who did them, if the sheet says."""
        importer = self._ledger.operator
        self._ledger.operator = text.name(operator, "The operator's name") if operator else importer
        try:
            yield
        finally:
            self._ledger.operator = importer
