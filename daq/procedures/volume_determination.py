"""The base class of the determinations in a fixed-volume pycnometer."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from daq.lab.findings import Finding
from daq.procedures import calibration_lines, fixed_volume_steps, plausibility_checks
from daq.procedures.at_test_temperature import DeterminationAtTestTemperature
from daq.procedures.determination import DeterminationView
from daq.procedures.volume_calibration import VolumeCalibration
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.run import ResultView
from db.records import Records
from db.rows import not_none
from db.schema import DeterminationRow, EquipmentRow, StepRow, VolumeRow


class VolumeDeterminationView(DeterminationView):
    """A determination in a fixed-volume pycnometer, as JSON."""

    pycnometer: str
    calibration: str
    mass_g: float
    volume_20c_ml: float
    air_g_ml: float


class VolumeDetermination(DeterminationAtTestTemperature):
    """A determination that depends on the calibrated volume of a fixed-volume pycnometer."""

    apparatus = "pycnometer"
    fillings = range(1, 2)
    uses_room_conditions = True
    basis_procedure = VolumeCalibration

    @classmethod
    def accepts_apparatus(cls, item: EquipmentRow) -> bool:
        """Return whether the equipment is a fixed-volume pycnometer."""
        return VolumeCalibration.accepts_apparatus(item)

    def basis(self, records: Records, day: date) -> int:
        """Return the ID of the pycnometer's calibration on this date, or raise Refused."""
        return VolumeCalibration.require_usable(records, self.equipment, day).finished_result.id

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        """Yield an overridable check if the calibration is overdue."""
        due_on = fixed_volume_steps.valid_until(
            records, records.get(VolumeRow, not_none(basis)), self.settings
        )
        return checks.check_calibration_due_date(self.equipment, due_on, day)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a reading against the earlier steps and the calibration."""
        return fixed_volume_steps.check_step(
            records, self, attempt, records.get(VolumeRow, not_none(basis))
        )

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Also yield findings from comparing the run with the pycnometer's calibrations."""
        yield from super().procedure_findings(records)
        if not self.result:
            for volume in fixed_volume_steps.valid_calibrations(records, self.equipment)[-1:]:
                yield from fixed_volume_steps.compare_with_calibration(records, self, volume)
            return
        used = records.get(VolumeRow, self.basis_used)
        yield from fixed_volume_steps.compare_with_calibration(records, self, used)
        volumes = fixed_volume_steps.volumes_of(records, self.equipment)
        since = (volume for volume in volumes if volume.run_id > used.run_id)
        for later in [
            volume for volume in since if not calibration_lines.is_invalidated(records, volume)
        ][:1]:
            if later.verdict != "accepted":
                yield plausibility_checks.later_rejection_finding(records, self, later)
            elif change := self.calibration(records).volume_change(records, used, later):
                yield plausibility_checks.later_volume_change_finding(records, change, later)

    @property
    def basis_used(self) -> int:
        """The ID of the calibration result that the determination used."""
        return not_none(self.finished_result.volume_id)

    def calibration(self, records: Records) -> VolumeCalibration:
        """Return the calibration run that the determination used."""
        return VolumeCalibration.load(records, records.get(VolumeRow, self.basis_used).run_id)

    def basis_run(self, records: Records) -> VolumeCalibration | None:
        """Return the calibration run, once the determination has a result."""
        return self.calibration(records) if self.result else None

    def current_basis(self, records: Records) -> int:
        """Return the ID of the latest result of the run's calibration, if the result is usable."""
        calibration = self.calibration(records)
        is_usable = calibration.passed and calibration.equipment == self.equipment
        return calibration.finished_result.id if is_usable else self.basis_used

    def accepted_volume(self, records: Records, basis: int | None) -> VolumeRow:
        """Return the calibration result. Raises Refused unless it accepts this pycnometer."""
        return calibration_lines.require_accepted_calibration(
            self, records.get(VolumeRow, not_none(basis))
        )

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the calculation's inputs, including the type of glass and the air density."""
        return super().method_inputs(records, basis) | fixed_volume_steps.method_inputs(self)

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        """Calculate the density, and link the result to its steps and its calibration."""
        weighings = [self.done[step] for step in self.plan if step.action.instrument == "balance"]
        (bath,) = (self.done[step] for step in self.plan if step.action.instrument == "thermometer")
        return DeterminationRow(
            **self.calculate(records, basis),
            factor=None,
            volume_id=basis,
            empty_step_id=weighings[0].id,
            filled_step_id=weighings[-1].id,
            temperature_step_id=bath.id,
        )

    def conditions(self, records: Records) -> list[str]:
        """Return the test conditions, including the air density and the glass's expansion."""
        return [
            *super().conditions(records),
            fixed_volume_steps.describe_air(self),
            fixed_volume_steps.describe_glass(not_none(self.equipment.glass)),
        ]

    def view(self, records: Records, common: ResultView) -> VolumeDeterminationView:
        """Return the result as JSON, with the pycnometer, its calibration and the filling."""
        return {
            **super().view(records, common),
            "pycnometer": self.equipment.name,
            "calibration": self.calibration(records).name,
            "mass_g": float(not_none(self.finished_result.mass_g)),
            "volume_20c_ml": not_none(self.finished_result.volume_20c_ml),
            "air_g_ml": fixed_volume_steps.air_g_ml(self),
        }
