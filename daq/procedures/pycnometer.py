"""A sample's density by pycnometer (ISO 5281, 6.3 and 6.4)."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from sqlalchemy import select

from daq.lab.findings import Finding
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
    pycnometer: str
    calibration: str
    mass_g: float
    scale_sum: float
    volume_20c_ml: float


class ByPycnometer(Determination):
    kind = apparatus = "pycnometer"
    actions = filling.ACTIONS
    fillings = range(1, 2)
    certified = False
    basis_procedure = Calibration

    @property
    def plan(self) -> list[Step]:
        return filling.plan(1)

    def instruction(self, step: Step) -> str:
        fill = f"Fill {self.equipment.name} with {self.sample_name}"
        return filling.instruction(self, step, f"{fill} until both levels are on the scale.")

    def basis(self, records: Records, day: date) -> int:
        return Calibration.usable(records, self.equipment, day).found.id

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        due_on = lines.last_day(records.get(CalibrationRow, not_none(basis)), self.settings)
        return checks.overdue_calibration(self.equipment, due_on, day)

    def check_sightings(self, seen: StepRow) -> None:
        filling.check_arms(self, seen)

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        line = records.get(CalibrationRow, not_none(basis))
        yield from filling.check_weighing(records, self, seen, line)
        if seen.name == READ_BATH.name:
            iso5281.m2(self.product, iso5281.recorded_temperature_c(corrected(seen)))
            scale_sum = filling.scale_sum(seen)
            sums = [point.scale_sum for point in lines.points_of(records, line)]
            if density.is_extrapolated(scale_sum, sums):
                text = (
                    f"The scale sum, {scale_sum}, is beyond the calibrated points ({min(sums)} to "
                    f"{max(sums)}) by more than a tenth of their span, so the line was "
                    "extrapolated."
                )
                yield Check("extrapolated", text, soft=False)

    def own_findings(self, records: Records) -> Iterator[Finding]:
        yield from super().own_findings(records)
        if self.result:
            line: CalibrationRow | None = records.get(CalibrationRow, self.basis_used)
        else:
            line = lines.in_force(records, self.equipment)
        if line is None:
            return
        known_g = lines.empty_g(records, line)
        yield from slips.wrong_vessel(records, self, known_g, lines.last_empty_g)
        yield from slips.empty_under_a_moved_zero(self, known_g)
        yield from slips.uneven_arms(self, slips.arms_of(records, line))
        if self.result:
            yield from self._against_the_next_calibration(records, line)
        else:  # afterwards the density itself is judged
            yield from slips.impossible_filling(self, line, self.product)

    def _against_the_next_calibration(
        self, records: Records, used: CalibrationRow
    ) -> Iterator[Finding]:
        for later in islice(lines.around(records, self.equipment, used.run_id)[1], 1):
            if not lines.is_accepted(later):
                yield slips.rejected_since(records, self, later)
            elif moved := volume_moved(records, self.equipment, used, later):
                yield slips.volume_moved_since(records, moved, later)

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        return DeterminationRow(
            **self.calculate(records, basis),
            **filling.steps_of(self, 1).links,
            calibration_id=basis,
        )

    @property
    def basis_used(self) -> int:
        return not_none(self.found.calibration_id)

    def basis_now(self, records: Records) -> int:
        line = not_none(self.rests_on(records)).found
        serves = lines.is_accepted(line) and line.equipment_id == self.equipment.id
        return line.id if serves else self.basis_used

    def rests_on(self, records: Records) -> Calibration | None:
        if self.result is None:
            return None
        return Calibration.load(records, records.get(CalibrationRow, self.basis_used).run_id)

    def working(self) -> str:
        found = self.found
        return (
            f"{found.mass_g:.4f} g / {found.volume_20c_ml:.5f} mL × {found.factor:.6f} "
            f"(M2 at {found.temperature_c} °C) + {density.AIR_G_ML}"
        )

    def view(self, records: Records, common: ResultView) -> PycnometerView:
        return {
            **super().view(records, common),
            "pycnometer": self.equipment.name,
            "calibration": not_none(self.rests_on(records)).name,
            "mass_g": float(not_none(self.found.mass_g)),
            "scale_sum": float(not_none(self.found.scale_sum)),
            "volume_20c_ml": not_none(self.found.volume_20c_ml),
        }


def made_with_an_older_line(records: Records, vessel: EquipmentRow, day: date) -> list[RunRow]:
    """The determinations from that day on whose calibration is from before it."""
    query = (
        select(RunRow.id)
        .join(DeterminationRow.table, DeterminationRow.run_id == RunRow.id)
        .join(CalibrationRow.table, CalibrationRow.id == DeterminationRow.calibration_id)
        .where(records.has(RunRow.equipment_id, vessel.id), RunRow.started_on >= day)
        .where(CalibrationRow.in_force_from < day)
        .where(~is_marked(WithdrawalRow, CalibrationRow.run_id), is_current(DeterminationRow))
    )
    return records.rows(RunRow, query.order_by(RunRow.number))
