"""Measure a sample's density with a bicapillary pycnometer (ISO 5281, 6.3 and 6.4)."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from sqlalchemy import select

from daq.lab.findings import Finding
from daq.messages import Message
from daq.methods import density, iso5281
from daq.procedures import filling, lines, slips
from daq.procedures.calibration import Calibration, volume_moved
from daq.procedures.determination import Determination, DeterminationView
from daq.procedures.filling import READ_BATH
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.history import is_marked
from daq.runs.run import ResultView
from daq.runs.steps import Step, corrected
from db.records import Records, is_current
from db.rows import not_none
from db.schema import (
    CalibrationRow,
    DeterminationRow,
    EquipmentRow,
    RunRow,
    StepRow,
    WithdrawalRow,
)


class PycnometerView(DeterminationView):
    """A determination by bicapillary pycnometer, as JSON."""

    pycnometer: str
    calibration: str
    mass_g: float
    scale_sum: float
    volume_20c_ml: float


class ByPycnometer(Determination):
    """One filling of a calibrated bicapillary pycnometer with the sample."""

    kind = apparatus = "pycnometer"
    actions = filling.ACTIONS
    fillings = range(1, 2)
    certified = False
    basis_procedure = Calibration

    @property
    def plan(self) -> list[Step]:
        """The empty weighing, the filled weighing and the bath reading."""
        return filling.plan(1)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        fill = Message(
            "Fill {pycnometer} with {sample} until both levels are on the scale.",
            pycnometer=self.equipment.name,
            sample=self.sample_name,
        )
        return filling.instruction(self, step, fill)

    def basis(self, records: Records, day: date) -> int:
        """Return the ID of the calibration in force. Raises Refused if none is usable."""
        return Calibration.usable(records, self.equipment, day).found.id

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        """Yield an overridable check if the calibration is overdue."""
        due_on = lines.last_day(records.get(CalibrationRow, not_none(basis)), self.settings)
        return checks.overdue_calibration(self.equipment, due_on, day)

    def check_sightings(self, attempt: StepRow) -> None:
        """Reject an arm reading that is outside the scale."""
        filling.check_arms(self, attempt)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a weighing, or the bath temperature and the calibrated range of the scale."""
        line = records.get(CalibrationRow, not_none(basis))
        yield from filling.check_weighing(records, self, attempt, line)
        if attempt.name == READ_BATH.name:
            iso5281.m2(self.product, iso5281.recorded_temperature_c(corrected(attempt)))
            scale_sum = filling.scale_sum(attempt)
            sums = [point.scale_sum for point in lines.points_of(records, line)]
            if density.is_extrapolated(scale_sum, sums):
                text = Message(
                    "The scale sum ({scale_sum}) is outside the calibrated range ({lowest} to "
                    "{highest}) by more than a tenth of that range, so the calibration line was "
                    "extrapolated.",
                    scale_sum=scale_sum,
                    lowest=min(sums),
                    highest=max(sums),
                )
                yield Check("extrapolated", text, soft=False)

    def own_findings(self, records: Records) -> Iterator[Finding]:
        """Add the findings from comparing the run with its calibration and the next calibration."""
        yield from super().own_findings(records)
        if self.result:
            line: CalibrationRow | None = records.get(CalibrationRow, self.basis_used)
        else:
            line = lines.in_force(records, self.equipment)
        if line is None:
            return
        calibrated_empty_g = lines.empty_g(records, line)
        yield from slips.wrong_vessel(records, self, calibrated_empty_g, lines.last_empty_g)
        yield from slips.empty_under_a_moved_zero(self, calibrated_empty_g)
        yield from slips.uneven_arms(self, slips.arms_of(records, line))
        if self.result:
            yield from self._compare_with_next_calibration(records, line)
        else:  # once there is a result, the density is checked instead
            yield from slips.impossible_filling(self, line, self.product)

    def _compare_with_next_calibration(
        self, records: Records, used: CalibrationRow
    ) -> Iterator[Finding]:
        for later in islice(lines.around(records, self.equipment, used.run_id)[1], 1):
            if not lines.is_accepted(later):
                yield slips.rejected_since(records, self, later)
            elif change := volume_moved(records, self.equipment, used, later):
                yield slips.volume_moved_since(records, change, later)

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        """Calculate the density at 20 °C, and link the result to its steps and its calibration."""
        return DeterminationRow(
            **self.calculate(records, basis),
            **filling.steps_of(self, 1).links,
            calibration_id=basis,
        )

    @property
    def basis_used(self) -> int:
        """The ID of the calibration line that the result used."""
        return not_none(self.found.calibration_id)

    def basis_now(self, records: Records) -> int:
        """Return the ID of that calibration's latest line, if that line is usable."""
        line = not_none(self.rests_on(records)).found
        is_usable = lines.is_accepted(line) and line.equipment_id == self.equipment.id
        return line.id if is_usable else self.basis_used

    def rests_on(self, records: Records) -> Calibration | None:
        """Return the calibration run, once the determination has a result."""
        if self.result is None:
            return None
        return Calibration.load(records, records.get(CalibrationRow, self.basis_used).run_id)

    def working(self) -> str:
        """Return the density's equation with its values."""
        result = self.found
        return (
            f"{result.mass_g:.4f} g / {result.volume_20c_ml:.5f} mL × {result.factor:.6f} "
            f"(M2 at {result.temperature_c} °C) + {density.AIR_G_ML}"
        )

    def view(self, records: Records, common: ResultView) -> PycnometerView:
        """Add the pycnometer, its calibration, the mass, the scale sum and the volume."""
        return {
            **super().view(records, common),
            "pycnometer": self.equipment.name,
            "calibration": not_none(self.rests_on(records)).name,
            "mass_g": float(not_none(self.found.mass_g)),
            "scale_sum": float(not_none(self.found.scale_sum)),
            "volume_20c_ml": not_none(self.found.volume_20c_ml),
        }


def made_with_an_older_line(records: Records, pycnometer: EquipmentRow, day: date) -> list[RunRow]:
    """Return the determinations on or after a day that used a calibration from before that day."""
    query = (
        select(RunRow.id)
        .join(DeterminationRow.table, DeterminationRow.run_id == RunRow.id)
        .join(CalibrationRow.table, CalibrationRow.id == DeterminationRow.calibration_id)
        .where(records.has(RunRow.equipment_id, pycnometer.id), RunRow.started_on >= day)
        .where(CalibrationRow.in_force_from < day)
        .where(~is_marked(WithdrawalRow, CalibrationRow.run_id), is_current(DeterminationRow))
    )
    return records.rows(RunRow, query.order_by(RunRow.number))
