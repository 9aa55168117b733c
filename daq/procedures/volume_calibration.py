"""Calibrating a fixed-volume pycnometer with water."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, Topic, tell
from daq.lab.settings import ProcedureSettings
from daq.methods import fixed_volume, registry
from daq.methods.uncertainty.budget import Budget
from daq.procedures import slips, stoppered
from daq.procedures.as_measured import precision_of
from daq.procedures.with_water import VolumeChange, WithWater, moved_in_words
from daq.runs.checks import Check
from daq.runs.run import Report, ResultView
from daq.runs.steps import GIVE_VERDICT, Step
from db.records import Records
from db.schema import DeterminationRow, EquipmentRow, StepRow, VolumeRow


class VolumeView(ResultView):
    pycnometer: str
    verdict: str
    volume_20c_ml: float
    volumes_20c_ml: list[float]
    temperature_c: float
    air_g_ml: float


class VolumeCalibration(WithWater[VolumeRow]):
    kind = "volume-calibration"
    actions = stoppered.ACTIONS
    result_table = VolumeRow
    audit_template = "{run}: {equipment} is {verdict}, with {volume_20c_ml} mL at 20 °C."
    tested_equipment_link = VolumeRow.equipment_id
    dependent_links = (DeterminationRow.volume_id,)
    fillings = range(1, 51)
    version = fixed_volume.METHOD.version
    terms = "fixed-volume"
    takes_room = True
    annex_thermometer = False

    @classmethod
    def fits(cls, item: EquipmentRow) -> bool:
        return item.glass is not None

    @property
    def plan(self) -> list[Step]:
        return stoppered.plan(self.record.fillings)

    def instruction(self, step: Step) -> str:
        if step is GIVE_VERDICT:
            return "Correct what was mistyped, or do a filling again. Then give the verdict."
        return stoppered.instruction(self, step, "boiled and cooled distilled water")

    def _earlier(self, records: Records) -> VolumeRow | None:
        standing = stoppered.standing_volumes(records, self.equipment)
        return next((each for each in reversed(standing) if each.run_id < self.id), None)

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        return stoppered.check_step(records, self, seen, self._earlier(records))

    def own_findings(self, records: Records) -> Iterator[Finding]:
        if earlier := self._earlier(records):
            yield from stoppered.slips_against(records, self, earlier)
        else:
            yield from slips.empty_under_a_moved_zero(self, None)
        if not self.result:
            return
        yield from (tell("fillings-disagree", each, Topic.WARNING) for each in self.found.warnings)
        if self.record.fillings == 1:
            fact = "The volume rests on one filling with water, which nothing checks."
            yield tell("one-filling", fact, Topic.WARNING)
        if earlier and self.passed and (moved := self.moved(records, earlier, self.found)):
            yield slips.volume_moved_at(self, moved)

    def moved(self, records: Records, earlier: VolumeRow, later: VolumeRow) -> VolumeChange | None:
        """Return the change if two calibrations differ by more than r allows two fillings."""
        change = later.volume_20c_ml / earlier.volume_20c_ml - 1
        if abs(change) <= self.repeatability_g_ml:
            return None
        fact = moved_in_words(records, self.equipment, change, earlier, later)
        return VolumeChange(fact, Fault(volume_share=change))

    @property
    def repeatability_g_ml(self) -> Decimal:
        return precision_of(self, fixed_volume.METHOD).repeatability_g_ml

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        return stoppered.method_inputs(self) | {"repeatability_g_ml": self.repeatability_g_ml}

    def calculate_result(self, records: Records, basis: int | None) -> VolumeRow:
        columns = self.calculate(records, basis)
        del columns["volumes_20c_ml"]
        return VolumeRow(**columns, equipment_id=self.equipment.id)

    @property
    def passed(self) -> bool:
        return self.found.verdict == "accepted"

    def budget(self, records: Records) -> Budget:
        if not self.passed:
            raise Refused("The fillings of {name} disagree, so there is no budget.", name=self.name)
        return registry.calculate_budget([self.calculated(records)])

    def view(self, records: Records, common: ResultView) -> VolumeView:
        return {
            **common,
            "pycnometer": self.equipment.name,
            "verdict": self.found.verdict,
            "volume_20c_ml": self.found.volume_20c_ml,
            "volumes_20c_ml": self.calculate(records, None)["volumes_20c_ml"],
            "temperature_c": float(self.found.temperature_c),
            "air_g_ml": stoppered.air_g_ml(self),
        }

    def _report(self, records: Records, is_or_would_be: str) -> Report:
        found = self.calculate(records, None)
        is_accepted = found["verdict"] == "accepted"
        holds = f"It holds {found['volume_20c_ml']:.4f} mL at 20 °C."
        return Report(
            found["verdict"],
            f"{self.equipment.name} {is_or_would_be} {found['verdict']}. "
            + (holds if is_accepted else " ".join(found["warnings"])),
            "V20 = " + ", ".join(f"{volume:.5f}" for volume in found["volumes_20c_ml"]) + " mL",
            good=is_accepted,
        )

    def report(self, records: Records) -> Report:
        return self._report(records, "is")

    def preview(self, records: Records) -> Report | None:
        report = self._report(records, "would be")
        return None if report.good else report

    def summary(self) -> str:
        return f"V20 = {self.found.volume_20c_ml:.5f} mL, {self.found.verdict}"

    def as_cited(self) -> str:
        count = self.record.fillings
        fillings = f"{count} fillings" if count > 1 else "one filling"
        return f"{self.found.volume_20c_ml:.5f} mL at 20 °C, from {fillings}"

    @classmethod
    def in_force(cls, records: Records, vessel: EquipmentRow, day: date) -> VolumeRow | None:
        volumes = stoppered.volumes_of(records, vessel, day)
        return volumes[-1] if volumes else None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        for last in stoppered.volumes_of(records, item)[-1:] if cls.fits(item) else ():
            if last.verdict == "accepted":
                return last.performed_on + timedelta(days=settings.calibration_interval_days)
        return None
