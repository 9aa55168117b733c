"""Measure a sample's density with a bicapillary pycnometer (ISO 5281, 6.3 and 6.4)."""

from abc import abstractmethod
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Self, cast

from sqlalchemy import select

from daq.lab.findings import Finding
from daq.messages import Message
from daq.methods import density, iso5281
from daq.procedures import bicapillary_steps, calibration_lines, plausibility_checks
from daq.procedures.bicapillary_steps import READ_BATH
from daq.procedures.calibration import Calibration, find_volume_change
from daq.procedures.determination import Determination, DeterminationView
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.history import is_marked
from daq.runs.run import ResultView
from daq.runs.steps import Step, corrected_value
from db.records import Records, is_latest_result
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


class LipkinDetermination(Determination):
    """The base class of the determinations in a calibrated bicapillary (Lipkin) pycnometer."""

    apparatus = "pycnometer"
    actions = bicapillary_steps.ACTIONS
    fillings = range(1, 2)
    uses_apparatus_certificate = False
    basis_procedure = Calibration
    # An ISO 5281 run stores these settings too. It needs them if its product is corrected.
    settings_table = "bicapillary"

    @classmethod
    def load(cls, records: Records, run_id: int) -> Self:
        """Return the run under the method that it has in `records`. A correction can change it."""
        kind = records.get(RunRow, run_id).kind
        methods = LipkinDetermination.__subclasses__()
        method = next((one for one in methods if one.kind == kind), cls)
        return (
            super().load(records, run_id)
            if method is cls
            else cast(Self, method.load(records, run_id))
        )

    @property
    def plan(self) -> list[Step]:
        """The empty weighing, the filled weighing and the bath reading."""
        return bicapillary_steps.plan(1)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        fill = Message(
            "Fill {pycnometer} with {sample} until the liquid levels in both arms are on the "
            "scale.",
            pycnometer=self.equipment.name,
            sample=self.sample_name,
        )
        return bicapillary_steps.instruction(self, step, fill)

    def basis(self, records: Records, day: date) -> int:
        """Return the ID of the pycnometer's calibration on this date, or raise Refused."""
        return Calibration.require_usable(records, self.equipment, day).finished_result.id

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        """Yield an overridable check if the calibration is overdue."""
        due_on = calibration_lines.valid_until(
            records.get(CalibrationRow, not_none(basis)), self.settings
        )
        return checks.check_calibration_due_date(self.equipment, due_on, day)

    def validate_manual_inputs(self, attempt: StepRow) -> None:
        """Reject an arm reading that is outside the scale."""
        bicapillary_steps.check_arms(self, attempt)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a weighing, or the bath temperature and the calibrated range of the scale."""
        line = records.get(CalibrationRow, not_none(basis))
        yield from bicapillary_steps.check_weighing(records, self, attempt, line)
        if attempt.name == READ_BATH.name:
            self.check_bath(corrected_value(attempt))
            scale_sum = bicapillary_steps.scale_sum(attempt)
            sums = [point.scale_sum for point in calibration_lines.points_of(records, line)]
            if density.is_extrapolated(scale_sum, sums):
                text = Message(
                    "The sum of the arm readings ({scale_sum}) is outside the calibrated range "
                    "({lowest} to {highest}) by more than a tenth of that range. The calibration "
                    "line was therefore extrapolated.",
                    scale_sum=scale_sum,
                    lowest=min(sums),
                    highest=max(sums),
                )
                yield Check("extrapolated", text, requires_reason=False)

    @abstractmethod
    def check_bath(self, corrected_c: Decimal) -> None:
        """Raise OutsideMethod if the method cannot measure the product at this temperature."""

    @abstractmethod
    def liquid_findings(self, records: Records, line: CalibrationRow) -> Iterator[Finding]:
        """Yield the method's own findings from comparing the readings with the calibration."""

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Also yield findings from comparing the run with the pycnometer's calibrations."""
        yield from super().procedure_findings(records)
        if self.result:
            line: CalibrationRow | None = records.get(CalibrationRow, self.basis_used)
        else:
            line = calibration_lines.in_force(records, self.equipment)
        if line is None:
            return
        calibrated_empty_g = calibration_lines.empty_g(records, line)
        yield from plausibility_checks.wrong_pycnometer_findings(
            records, self, calibrated_empty_g, calibration_lines.last_empty_g
        )
        yield from plausibility_checks.zero_drift_findings(self, calibrated_empty_g)
        yield from plausibility_checks.arm_difference_findings(
            self, plausibility_checks.arm_steps_of(records, line)
        )
        if self.result:
            yield from self._compare_with_next_calibration(records, line)
        yield from self.liquid_findings(records, line)

    def _compare_with_next_calibration(
        self, records: Records, used: CalibrationRow
    ) -> Iterator[Finding]:
        for later in islice(
            calibration_lines.lines_before_and_after(records, self.equipment, used.run_id)[1], 1
        ):
            if not calibration_lines.is_accepted(later):
                yield plausibility_checks.later_rejection_finding(records, self, later)
            elif change := find_volume_change(records, self.equipment, used, later):
                yield plausibility_checks.later_volume_change_finding(records, change, later)

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        """Calculate the density, and link the result to its steps and its calibration."""
        columns = self.calculate(records, basis)
        columns.setdefault("factor", None)  # only ISO 5281 has a factor
        return DeterminationRow(
            **columns,
            **bicapillary_steps.steps_of_filling(self, 1).links,
            calibration_id=basis,
        )

    @property
    def basis_used(self) -> int:
        """The ID of the pycnometer calibration result that this run's density depends on."""
        return not_none(self.finished_result.calibration_id)

    def current_basis(self, records: Records) -> int:
        """Return the ID of the latest result of the pycnometer calibration that this run used.

        A data correction gives a calibration a new result. If the new result is rejected, or is for
        another pycnometer, return the ID of the result that the run used.
        """
        line = not_none(self.basis_run(records)).finished_result
        is_usable = calibration_lines.is_accepted(line) and line.equipment_id == self.equipment.id
        return line.id if is_usable else self.basis_used

    def basis_run(self, records: Records) -> Calibration | None:
        """Return the calibration run, once the determination has a result."""
        if self.result is None:
            return None
        return Calibration.load(records, records.get(CalibrationRow, self.basis_used).run_id)

    def view(self, records: Records, common: ResultView) -> PycnometerView:
        """Return the result as JSON, with the pycnometer, its calibration and the filling."""
        return {
            **super().view(records, common),
            "pycnometer": self.equipment.name,
            "calibration": not_none(self.basis_run(records)).name,
            "mass_g": float(not_none(self.finished_result.mass_g)),
            "scale_sum": float(not_none(self.finished_result.scale_sum)),
            "volume_20c_ml": not_none(self.finished_result.volume_20c_ml),
        }


class ByPycnometer(LipkinDetermination):
    """One filling of a calibrated bicapillary pycnometer with a product of ISO 5281."""

    kind = "pycnometer"

    def check_bath(self, corrected_c: Decimal) -> None:
        """Reject a temperature for which the standard has no factor M2."""
        iso5281.m2(self.product, iso5281.recorded_temperature_c(corrected_c))

    def liquid_findings(self, records: Records, line: CalibrationRow) -> Iterator[Finding]:
        """Check the filled mass. Once there is a result, the density is checked instead."""
        if not self.result:
            yield from plausibility_checks.filled_mass_findings(self, line, self.product)

    def worked_equation(self) -> str:
        """Return the density's equation with its values."""
        result = self.finished_result
        return (
            f"{result.mass_g:.4f} g / {result.volume_20c_ml:.5f} mL × {result.factor:.6f} "
            f"(M2 at {result.temperature_c} °C) + {density.AIR_G_ML}"
        )


def runs_using_older_calibration(
    records: Records, pycnometer: EquipmentRow, day: date
) -> list[RunRow]:
    """Return the determinations on or after a day that used a calibration from before that day."""
    query = (
        select(RunRow.id)
        .join(DeterminationRow.table, DeterminationRow.run_id == RunRow.id)
        .join(CalibrationRow.table, CalibrationRow.id == DeterminationRow.calibration_id)
        .where(records.column_equals(RunRow.equipment_id, pycnometer.id), RunRow.started_on >= day)
        .where(CalibrationRow.in_force_from < day)
        .where(~is_marked(WithdrawalRow, CalibrationRow.run_id), is_latest_result(DeterminationRow))
    )
    return records.rows(RunRow, query.order_by(RunRow.number))
