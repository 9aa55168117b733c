"""Store imported rows as finished runs, with the same checks and calculations as live runs."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date

from daq.engine.acquisition import entered_reading
from daq.engine.recording import record_step
from daq.equipment.instruments import record_imported_instrument
from daq.lab import text
from daq.lab.settings import ProcedureSettings
from daq.procedures import calibration_lines
from daq.procedures.bicapillary_steps import READ_BATH, WEIGH_EMPTY, WEIGH_FILLED
from daq.procedures.calibration import Calibration
from daq.procedures.meter import ByMeter
from daq.procedures.pycnometer import ByPycnometer
from daq.procedures.water_check import READ_METER
from daq.runs.run import Run
from daq.runs.sample_lookup import find_or_register_sample
from daq.runs.steps import Step
from daq.spreadsheets.bench import BenchRow
from daq.spreadsheets.meter_results import MeterRow
from db.ledger import Ledger
from db.rows import not_none
from db.schema import EquipmentRow, RunRow, SampleRow, StepRow
from drivers.reading import Source

Instruments = Mapping[str, EquipmentRow]  # those that a row names, by kind


class RunWriter:
    """Appends the finished runs of one import.

    A failed mandatory check raises Refused or OutsideMethod and leaves an incomplete run, so the
    transaction must be discarded. A failed overridable check is recorded as a deviation, because
    the work can no longer be repeated.
    """

    def __init__(self, ledger: Ledger, settings: ProcedureSettings, import_id: int) -> None:
        self._ledger = ledger
        self._settings = settings.model_dump()
        self._import_id = import_id
        # when each pycnometer's calibration changes
        self._calibration_days: dict[int, list[date]] = {}
        self._calibration_ids: dict[tuple[int, int], int] = {}
        self._instrument_ids: dict[int, int] = {}  # by the ID of the equipment

    def calibration(
        self, pycnometer: EquipmentRow, rows: Sequence[BenchRow], instruments: Sequence[Instruments]
    ) -> Calibration:
        """Store the spreadsheet rows of a pycnometer's fillings with water as one calibration."""
        self._calibration_days.clear()
        self._calibration_ids.clear()
        run = Calibration(self._start(Calibration, pycnometer, None, rows), pycnometer, None)
        self._record_steps(run, rows, instruments, None)
        return run

    def determination(
        self, pycnometer: EquipmentRow, row: BenchRow, instruments: Instruments
    ) -> ByPycnometer:
        """Store the spreadsheet row of one filling with a sample as one determination."""
        sample = find_or_register_sample(self._ledger, not_none(row.sample), row.product)
        run = ByPycnometer(self._start(ByPycnometer, pycnometer, sample, [row]), pycnometer, sample)
        self._record_steps(run, [row], [instruments], self.calibration_id_for(pycnometer, row.day))
        return run

    def meter_result(self, meter: EquipmentRow, row: MeterRow) -> Run:
        """Store one exported result of a density meter as one determination."""
        sample = find_or_register_sample(self._ledger, row.sample, row.product)
        run = ByMeter(self._start(ByMeter, meter, sample, [row]), meter, sample)
        step_row = StepRow(
            run_id=run.id,
            name=READ_METER.name,
            filling=0,
            performed_on=row.day,
            instrument_id=self._instrument_id(meter),
            value=row.density_g_ml,
            cell_c=row.temperature_c,
        )
        run.validate_manual_inputs(step_row)
        basis = run.basis(self._ledger, row.day)
        with self._as_operator(row.operator):
            return record_step(
                self._ledger,
                run,
                step_row,
                [entered_reading(READ_METER, row.density_g_ml, Source.IMPORTED)],
                basis=basis,
                already_failed=run.check_basis(self._ledger, basis, row.day),
                accept=None,
            )

    def _instrument_id(self, item: EquipmentRow) -> int:
        if item.id not in self._instrument_ids:
            self._instrument_ids[item.id] = record_imported_instrument(self._ledger, item).id
        return self._instrument_ids[item.id]

    def calibration_id_for(self, pycnometer: EquipmentRow, day: date) -> int:
        """Return the ID of the calibration in force on a day. Raise Refused if none is usable."""
        if pycnometer.id not in self._calibration_days:
            lines = calibration_lines.list_lines(self._ledger, pycnometer)
            self._calibration_days[pycnometer.id] = [line.in_force_from for line in lines]
        if (
            key := (pycnometer.id, bisect(self._calibration_days[pycnometer.id], day))
        ) not in self._calibration_ids:
            self._calibration_ids[key] = Calibration.require_usable(
                self._ledger, pycnometer, day
            ).finished_result.id
        return self._calibration_ids[key]

    def _start(
        self,
        procedure: type[Run],
        apparatus: EquipmentRow,
        sample: SampleRow | None,
        rows: Sequence[BenchRow | MeterRow],
    ) -> RunRow:
        record = RunRow(
            number=self._ledger.next_number(RunRow),
            kind=procedure.kind,
            started_on=rows[0].day,
            equipment_id=apparatus.id,
            sample_id=sample.id if sample else None,
            product=rows[0].product if sample else None,
            fillings=len(rows),
            settings=self._settings,
            import_id=self._import_id,
            names_operator=all(row.operator for row in rows),
            alongside=[],  # known only when it is stored
        )
        return self._ledger.add(record)

    def _record_steps(
        self,
        run: Run,
        rows: Sequence[BenchRow],
        instruments: Sequence[Instruments],
        basis: int | None,
    ) -> None:
        findings = list(run.check_basis(self._ledger, basis, rows[0].day))
        for number, row in enumerate(rows, 1):
            values = {}
            if (
                number == 1
                or row.empty_g != rows[0].empty_g
                or instruments[number - 1].get("balance") != instruments[0].get("balance")
            ):
                values[Step(WEIGH_EMPTY, 0 if number == 1 else number)] = row.empty_g
            values[Step(WEIGH_FILLED, number)] = row.filled_g
            values[Step(READ_BATH, number)] = row.temperature_c
            with self._as_operator(row.operator):
                for (action, filling), value in values.items():
                    step_row = StepRow(
                        run_id=run.id,
                        name=action.name,
                        filling=filling,
                        performed_on=row.day,
                        value=value,
                    )
                    if item := instruments[number - 1].get(action.instrument):
                        step_row.instrument_id = self._instrument_id(item)
                    if action is READ_BATH:
                        step_row.left_arm, step_row.right_arm = row.left, row.right
                    readings = [entered_reading(action, value, Source.IMPORTED)]
                    run = record_step(
                        self._ledger,
                        run,
                        step_row,
                        readings,
                        basis=basis,
                        already_failed=findings,
                        accept=None,
                    )
                    findings = []

    @contextmanager
    def _as_operator(self, operator: str | None) -> Iterator[None]:
        """Record steps under the row's operator, if any. The run names the importing user."""
        importer = self._ledger.operator
        self._ledger.operator = (
            text.parse_name(operator, "The operator's name") if operator else importer
        )
        try:
            yield
        finally:
            self._ledger.operator = importer
