"""Calibrate a fixed-volume pycnometer with water."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, Topic, tell
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, sentences
from daq.methods import fixed_volume, registry
from daq.methods.uncertainty.budget import Budget
from daq.procedures import lines, slips, stoppered
from daq.procedures.as_measured import precision_of
from daq.procedures.with_water import REVIEW_INSTRUCTION, VolumeChange, WithWater, moved_in_words
from daq.runs.checks import Check
from daq.runs.run import Report, ResultView
from daq.runs.steps import GIVE_VERDICT, Step
from db.records import Records
from db.schema import DeterminationRow, EquipmentRow, StepRow, VolumeRow

_INSTRUCTIONS = {
    stoppered.READ_BATH: "Fill {pycnometer} with boiled and cooled distilled water, without "
    "bubbles. " + stoppered.ADJUST_IN_BATH
}


class VolumeView(ResultView):
    """The calibration of a fixed-volume pycnometer, as JSON."""

    pycnometer: str
    verdict: str
    volume_20c_ml: float
    volumes_20c_ml: list[float]
    temperature_c: float
    air_g_ml: float


class VolumeCalibration(WithWater[VolumeRow]):
    """One or more fillings with water, whose mean gives the volume at 20 °C."""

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
        """Return whether the equipment is a fixed-volume pycnometer, which has a type of glass."""
        return item.glass is not None

    @property
    def plan(self) -> list[Step]:
        """The empty weighing, and then a bath reading and a weighing for each filling."""
        return stoppered.plan(self.record.fillings)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        if step is GIVE_VERDICT:
            return REVIEW_INSTRUCTION
        return stoppered.instruction(self, step, _INSTRUCTIONS)

    def _previous_calibration(self, records: Records) -> VolumeRow | None:
        valid = stoppered.standing_volumes(records, self.equipment)
        return next((volume for volume in reversed(valid) if volume.run_id < self.id), None)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a reading against the earlier steps and the previous calibration."""
        return stoppered.check_step(records, self, attempt, self._previous_calibration(records))

    def own_findings(self, records: Records) -> Iterator[Finding]:
        """Yield the findings about the fillings and the previous calibration."""
        if earlier := self._previous_calibration(records):
            yield from stoppered.slips_against(records, self, earlier)
        else:
            yield from slips.empty_under_a_moved_zero(self, None)
        if not self.result:
            return
        yield from (
            tell("fillings-disagree", warning, Topic.WARNING) for warning in self.found.warnings
        )
        if self.record.fillings == 1:
            fact = "The volume was calibrated with one filling of water, without a replicate."
            yield tell("one-filling", fact, Topic.WARNING)
        if earlier and self.passed and (change := self.moved(records, earlier, self.found)):
            yield slips.volume_moved_at(self, change)

    def moved(self, records: Records, earlier: VolumeRow, later: VolumeRow) -> VolumeChange | None:
        """Return the change if two calibrations differ by more than r permits between fillings."""
        change = later.volume_20c_ml / earlier.volume_20c_ml - 1
        if abs(change) <= self.repeatability_g_ml:
            return None
        fact = moved_in_words(records, self.equipment, change, earlier, later)
        return VolumeChange(fact, Fault(volume_share=change))

    @property
    def repeatability_g_ml(self) -> Decimal:
        """The repeatability r of the fixed-volume method."""
        return precision_of(self, fixed_volume.METHOD).repeatability_g_ml

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the type of glass, the air density and the repeatability."""
        return stoppered.method_inputs(self) | {"repeatability_g_ml": self.repeatability_g_ml}

    def calculate_result(self, records: Records, basis: int | None) -> VolumeRow:
        """Calculate the volume at 20 °C, and decide whether the pycnometer is accepted."""
        columns = self.calculate(records, basis)
        del columns["volumes_20c_ml"]
        return VolumeRow(**columns, equipment_id=self.equipment.id)

    @property
    def passed(self) -> bool:
        """Whether the pycnometer was accepted."""
        return self.found.verdict == "accepted"

    def budget(self, records: Records) -> Budget:
        """Return the volume's uncertainty budget. Raises Refused if the pycnometer was rejected."""
        if not self.passed:
            raise Refused(
                "Calibration {name} has no uncertainty budget, because its fillings disagree.",
                name=self.name,
            )
        return registry.calculate_budget([self.calculated(records)])

    def view(self, records: Records, common: ResultView) -> VolumeView:
        """Return the result as JSON."""
        return {
            **common,
            "pycnometer": self.equipment.name,
            "verdict": self.found.verdict,
            "volume_20c_ml": self.found.volume_20c_ml,
            "volumes_20c_ml": self.calculate(records, None)["volumes_20c_ml"],
            "temperature_c": float(self.found.temperature_c),
            "air_g_ml": stoppered.air_g_ml(self),
        }

    def _report(self, records: Records, accepted: str, rejected: str) -> Report:
        """Return the report, with the message template that fits the calibration result."""
        columns = self.calculate(records, None)
        is_accepted = columns["verdict"] == "accepted"
        outcome = Message(accepted if is_accepted else rejected, pycnometer=self.equipment.name)
        volume = Message("The volume is {ml:.4f} mL at 20 °C.", ml=columns["volume_20c_ml"])
        return Report(
            columns["verdict"],
            sentences(outcome, *([volume] if is_accepted else columns["warnings"])),
            "V20 = " + ", ".join(f"{ml:.5f}" for ml in columns["volumes_20c_ml"]) + " mL",
            good=is_accepted,
        )

    def report(self, records: Records) -> Report:
        """Return the result for display."""
        return self._report(records, "{pycnometer} is accepted.", "{pycnometer} is rejected.")

    def preview(self, records: Records) -> Report | None:
        """Return the expected result if the pycnometer would be rejected."""
        report = self._report(
            records, "{pycnometer} would be accepted.", "{pycnometer} would be rejected."
        )
        return None if report.good else report

    def summary(self) -> str:
        """Return the volume and the calibration result in one line."""
        return f"V20 = {self.found.volume_20c_ml:.5f} mL, {self.found.verdict}"

    def as_cited(self) -> str:
        """Return the volume and the number of fillings, for a test certificate."""
        count = self.record.fillings
        fillings = f"{count} fillings" if count > 1 else "one filling"
        return f"{self.found.volume_20c_ml:.5f} mL at 20 °C, from {fillings}"

    @classmethod
    def in_force(cls, records: Records, pycnometer: EquipmentRow, day: date) -> VolumeRow | None:
        """Return the calibration in force on a day, whether accepted or rejected."""
        volumes = stoppered.volumes_of(records, pycnometer, day)
        return volumes[-1] if volumes else None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        """Return the last day on which the pycnometer's accepted calibration is valid."""
        for last in stoppered.volumes_of(records, item)[-1:] if cls.fits(item) else ():
            if last.verdict == "accepted":
                return lines.last_day(last, settings)
        return None
