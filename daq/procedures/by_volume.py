"""The base class of the determinations in a fixed-volume pycnometer."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from daq.lab.findings import Finding
from daq.messages import Message
from daq.procedures import lines, slips, stoppered
from daq.procedures.as_measured import AsMeasured
from daq.procedures.determination import DeterminationView
from daq.procedures.volume_calibration import VolumeCalibration
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.run import ResultView
from db.records import Records
from db.rows import not_none
from db.schema import DeterminationRow, EquipmentRow, StepRow, VolumeRow


class ByVolumeView(DeterminationView):
    """A determination in a fixed-volume pycnometer, as JSON."""

    pycnometer: str
    calibration: str
    mass_g: float
    volume_20c_ml: float
    air_g_ml: float


class ByVolume(AsMeasured):
    """A determination that depends on the calibrated volume of a fixed-volume pycnometer."""

    apparatus = "pycnometer"
    fillings = range(1, 2)
    takes_room = True
    basis_procedure = VolumeCalibration

    @classmethod
    def fits(cls, item: EquipmentRow) -> bool:
        """Return whether the equipment is a fixed-volume pycnometer."""
        return VolumeCalibration.fits(item)

    def basis(self, records: Records, day: date) -> int:
        """Return the ID of the calibration in force. Raises Refused if none is usable."""
        return VolumeCalibration.usable(records, self.equipment, day).found.id

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        """Yield an overridable check if the calibration is overdue."""
        due_on = lines.last_day(records.get(VolumeRow, not_none(basis)), self.settings)
        return checks.overdue_calibration(self.equipment, due_on, day)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a reading against the earlier steps and the calibration."""
        return stoppered.check_step(records, self, attempt, records.get(VolumeRow, not_none(basis)))

    def own_findings(self, records: Records) -> Iterator[Finding]:
        """Add the findings from comparing the run with its calibration and the next one."""
        yield from super().own_findings(records)
        if not self.result:
            for volume in stoppered.standing_volumes(records, self.equipment)[-1:]:
                yield from stoppered.slips_against(records, self, volume)
            return
        used = records.get(VolumeRow, self.basis_used)
        yield from stoppered.slips_against(records, self, used)
        volumes = stoppered.volumes_of(records, self.equipment)
        since = (volume for volume in volumes if volume.run_id > used.run_id)
        for later in [volume for volume in since if not lines.is_withdrawn(records, volume)][:1]:
            if later.verdict != "accepted":
                yield slips.rejected_since(records, self, later)
            elif change := self.calibration(records).moved(records, used, later):
                yield slips.volume_moved_since(records, change, later)

    @property
    def basis_used(self) -> int:
        """The ID of the calibration result that the determination used."""
        return not_none(self.found.volume_id)

    def calibration(self, records: Records) -> VolumeCalibration:
        """Return the calibration run that the determination used."""
        return VolumeCalibration.load(records, records.get(VolumeRow, self.basis_used).run_id)

    def rests_on(self, records: Records) -> VolumeCalibration | None:
        """Return the calibration run, once the determination has a result."""
        return self.calibration(records) if self.result else None

    def basis_now(self, records: Records) -> int:
        """Return the ID of that calibration's latest result, if that result is usable."""
        calibration = self.calibration(records)
        is_usable = calibration.passed and calibration.equipment == self.equipment
        return calibration.found.id if is_usable else self.basis_used

    def volume(self, records: Records, basis: int | None) -> VolumeRow:
        """Return the calibration result. Raises Refused unless it accepts this pycnometer."""
        return lines.accepted_for(self, records.get(VolumeRow, not_none(basis)))

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Add the type of glass and the air density."""
        return super().method_inputs(records, basis) | stoppered.method_inputs(self)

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
        """Add the air density and the expansion of the glass."""
        return [
            *super().conditions(records),
            stoppered.describe_air(self),
            Message(
                "Glass: {glass}, {expansion_per_c:.6f} per °C.",
                glass=self.equipment.glass,
                expansion_per_c=stoppered.glass_per_c(self.equipment),
            ),
        ]

    def view(self, records: Records, common: ResultView) -> ByVolumeView:
        """Add the pycnometer, its calibration, the mass, the volume and the air density."""
        return {
            **super().view(records, common),
            "pycnometer": self.equipment.name,
            "calibration": self.calibration(records).name,
            "mass_g": float(not_none(self.found.mass_g)),
            "volume_20c_ml": not_none(self.found.volume_20c_ml),
            "air_g_ml": stoppered.air_g_ml(self),
        }
