"""What the determinations in a fixed-volume pycnometer share: its calibration."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from daq.lab.findings import Finding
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
    pycnometer: str
    calibration: str
    mass_g: float
    volume_20c_ml: float
    air_g_ml: float


class ByVolume(AsMeasured):
    apparatus = "pycnometer"
    fillings = range(1, 2)
    takes_room = True
    basis_procedure = VolumeCalibration

    @classmethod
    def fits(cls, item: EquipmentRow) -> bool:
        return VolumeCalibration.fits(item)

    def basis(self, records: Records, day: date) -> int:
        return VolumeCalibration.usable(records, self.equipment, day).found.id

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        due_on = lines.last_day(records.get(VolumeRow, not_none(basis)), self.settings)
        return checks.overdue_calibration(self.equipment, due_on, day)

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        return stoppered.check_step(records, self, seen, records.get(VolumeRow, not_none(basis)))

    def own_findings(self, records: Records) -> Iterator[Finding]:
        yield from super().own_findings(records)
        if not self.result:
            for volume in stoppered.standing_volumes(records, self.equipment)[-1:]:
                yield from stoppered.slips_against(records, self, volume)
            return
        used = records.get(VolumeRow, self.basis_used)
        yield from stoppered.slips_against(records, self, used)
        since = (e for e in stoppered.volumes_of(records, self.equipment) if e.run_id > used.run_id)
        for later in [each for each in since if not lines.is_withdrawn(records, each)][:1]:
            if later.verdict != "accepted":
                yield slips.rejected_since(records, self, later)
            elif moved := self.calibration(records).moved(records, used, later):
                yield slips.volume_moved_since(records, moved, later)

    @property
    def basis_used(self) -> int:
        return not_none(self.found.volume_id)

    def calibration(self, records: Records) -> VolumeCalibration:
        return VolumeCalibration.load(records, records.get(VolumeRow, self.basis_used).run_id)

    def rests_on(self, records: Records) -> VolumeCalibration | None:
        return self.calibration(records) if self.result else None

    def basis_now(self, records: Records) -> int:
        now = self.calibration(records)
        serves = now.passed and now.equipment == self.equipment
        return now.found.id if serves else self.basis_used

    def volume(self, records: Records, basis: int | None) -> VolumeRow:
        return lines.accepted_for(self, records.get(VolumeRow, not_none(basis)))

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        return super().method_inputs(records, basis) | stoppered.method_inputs(self)

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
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
        return [
            *super().conditions(records),
            f"Air: {stoppered.air_in_words(self)}.",
            f"Glass: {self.equipment.glass}, {stoppered.glass_per_c(self.equipment):.6f} per °C.",
        ]

    def view(self, records: Records, common: ResultView) -> ByVolumeView:
        return {
            **super().view(records, common),
            "pycnometer": self.equipment.name,
            "calibration": self.calibration(records).name,
            "mass_g": float(not_none(self.found.mass_g)),
            "volume_20c_ml": not_none(self.found.volume_20c_ml),
            "air_g_ml": stoppered.air_g_ml(self),
        }
