"""Calibrate a fixed-volume pycnometer with water."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, Self

from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, Topic, note_finding
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, sentences
from daq.methods import fixed_volume, registry
from daq.methods.uncertainty.budget import Budget
from daq.procedures import fixed_volume_steps, plausibility_checks
from daq.procedures.at_test_temperature import precision_of
from daq.procedures.water_calibration import (
    REVIEW_INSTRUCTION,
    VolumeChange,
    WaterCalibration,
    describe_volume_change,
)
from daq.runs.checks import Check
from daq.runs.own_uncertainties import assumptions_of
from daq.runs.run import ResultReport, ResultView
from daq.runs.steps import CONFIRM_RESULT, Step
from db.records import Records
from db.schema import DeterminationRow, EquipmentRow, RunRow, StepRow, VolumeRow

_INSTRUCTIONS = {
    fixed_volume_steps.READ_BATH: "Fill {pycnometer} with boiled and cooled distilled water, "
    "without "
    "bubbles. " + fixed_volume_steps.ADJUST_IN_BATH
}


class VolumeView(ResultView):
    """The calibration of a fixed-volume pycnometer, as JSON."""

    pycnometer: str
    verdict: str
    volume_20c_ml: float
    volumes_20c_ml: list[float]
    temperature_c: float
    air_g_ml: float


class VolumeCalibration(WaterCalibration[VolumeRow]):
    """One or more fillings with water, whose mean gives the volume at 20 °C."""

    kind = "volume-calibration"
    actions = fixed_volume_steps.ACTIONS
    result_table = VolumeRow
    audit_template = (
        "Calibration {run}: {equipment} is {verdict}. The volume is {volume_20c_ml} mL at 20 °C."
    )
    tested_equipment_link = VolumeRow.equipment_id
    dependent_links = (DeterminationRow.volume_id,)
    fillings = range(1, 51)
    version = fixed_volume.METHOD.version
    settings_table = "fixed-volume"
    uses_room_conditions = True
    requires_annex_thermometer = False

    @classmethod
    def load(cls, records: Records, run_id: int) -> Self:
        """Return the run behind a volume. The run may be of a subclass, which shares the table."""
        kind = records.get(RunRow, run_id).kind
        subclass = next((one for one in cls.__subclasses__() if one.kind == kind), None)
        return subclass.load(records, run_id) if subclass else super().load(records, run_id)

    @classmethod
    def accepts_apparatus(cls, item: EquipmentRow) -> bool:
        """Return whether the equipment is a fixed-volume pycnometer, which has a type of glass."""
        return item.glass is not None

    @property
    def plan(self) -> list[Step]:
        """The empty weighing, and then a bath reading and a weighing for each filling."""
        return fixed_volume_steps.plan(self.record.fillings)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        if step is CONFIRM_RESULT:
            return REVIEW_INSTRUCTION
        return fixed_volume_steps.instruction(self, step, _INSTRUCTIONS)

    def _previous_calibration(self, records: Records) -> VolumeRow | None:
        valid = fixed_volume_steps.valid_calibrations(records, self.equipment)
        return next((volume for volume in reversed(valid) if volume.run_id < self.id), None)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a reading against the earlier steps and the previous calibration."""
        return fixed_volume_steps.check_step(
            records, self, attempt, self._previous_calibration(records)
        )

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Yield the findings about the fillings and the previous calibration."""
        if earlier := self._previous_calibration(records):
            yield from fixed_volume_steps.compare_with_calibration(records, self, earlier)
        else:
            yield from plausibility_checks.zero_drift_findings(self, None)
        if not self.result:
            return
        yield from (
            note_finding("fillings-disagree", warning, Topic.WARNING)
            for warning in self.finished_result.warnings
        )
        if self.record.fillings == 1:
            fact = (
                "The volume was calibrated with one filling of water, without a replicate (a "
                "second filling to confirm the volume)."
            )
            yield note_finding("one-filling", fact, Topic.WARNING)
        if (
            earlier
            and self.passed
            and (change := self.volume_change(records, earlier, self.finished_result))
        ):
            yield plausibility_checks.volume_change_finding(self, change)

    def volume_change(
        self, records: Records, earlier: VolumeRow, later: VolumeRow
    ) -> VolumeChange | None:
        """Return the change if two calibrations differ by more than r permits between fillings."""
        change = later.volume_20c_ml / earlier.volume_20c_ml - 1
        if abs(change) <= self.repeatability_g_ml:
            return None
        fact = describe_volume_change(records, self.equipment, change, earlier, later)
        return VolumeChange(fact, Fault(volume_share=change))

    @property
    def repeatability_g_ml(self) -> Decimal:
        """The repeatability r of the fixed-volume method."""
        return precision_of(self, fixed_volume.METHOD).repeatability_g_ml

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the type of glass, the air density and the repeatability."""
        return fixed_volume_steps.method_inputs(self) | {
            "repeatability_g_ml": self.repeatability_g_ml
        }

    def calculate_result(self, records: Records, basis: int | None) -> VolumeRow:
        """Calculate the volume at 20 °C, and decide whether the pycnometer is accepted."""
        columns = self.calculate(records, basis)
        del columns["volumes_20c_ml"]
        return VolumeRow(**columns, equipment_id=self.equipment.id)

    @property
    def passed(self) -> bool:
        """Whether the pycnometer was accepted."""
        return self.finished_result.verdict == "accepted"

    def budget(self, records: Records) -> Budget:
        """Return the volume's uncertainty budget. Raises Refused if the pycnometer was rejected."""
        if not self.passed:
            raise Refused(
                "Calibration {name} has no uncertainty budget, because the volumes from its "
                "fillings disagree. A filling is one measurement of the pycnometer filled with "
                "water. Calibrate the pycnometer again.",
                name=self.name,
            )
        return registry.calculate_budget(
            [self.calculated(records)], assumptions_of(records, [self])
        )

    def volumes_20c_ml(self, records: Records) -> list[float]:
        """Return the volume that each filling with water gives."""
        return list(self.calculate(records, None)["volumes_20c_ml"])

    def view(self, records: Records, common: ResultView) -> VolumeView:
        """Return the result as JSON."""
        return {
            **common,
            "pycnometer": self.equipment.name,
            "verdict": self.finished_result.verdict,
            "volume_20c_ml": self.finished_result.volume_20c_ml,
            "volumes_20c_ml": self.volumes_20c_ml(records),
            "temperature_c": float(self.finished_result.temperature_c),
            "air_g_ml": fixed_volume_steps.air_g_ml(self),
        }

    def _report(self, records: Records, accepted: str, rejected: str) -> ResultReport:
        """Return the report, with the message template that fits the calibration result."""
        columns = self.calculate(records, None)
        is_accepted = columns["verdict"] == "accepted"
        outcome = Message(accepted if is_accepted else rejected, pycnometer=self.equipment.name)
        volume = Message("The volume is {ml:.4f} mL at 20 °C.", ml=columns["volume_20c_ml"])
        return ResultReport(
            columns["verdict"],
            sentences(outcome, *([volume] if is_accepted else columns["warnings"])),
            "V20 = " + ", ".join(f"{ml:.5f}" for ml in columns["volumes_20c_ml"]) + " mL",
            good=is_accepted,
        )

    def report(self, records: Records) -> ResultReport:
        """Return the result for display."""
        return self._report(records, "{pycnometer} is accepted.", "{pycnometer} is rejected.")

    def preview(self, records: Records) -> ResultReport | None:
        """Return the expected result if the pycnometer would be rejected."""
        report = self._report(
            records, "{pycnometer} would be accepted.", "{pycnometer} would be rejected."
        )
        return None if report.good else report

    def summary(self) -> str:
        """Return the volume and the calibration result in one line."""
        return f"V20 = {self.finished_result.volume_20c_ml:.5f} mL, {self.finished_result.verdict}"

    def citation(self) -> str:
        """Return the volume and the number of fillings, for a test certificate."""
        count = self.record.fillings
        fillings = f"{count} fillings" if count > 1 else "one filling"
        return f"{self.finished_result.volume_20c_ml:.5f} mL at 20 °C, from {fillings}"

    @classmethod
    def in_force(cls, records: Records, pycnometer: EquipmentRow, day: date) -> VolumeRow | None:
        """Return the calibration in force on a day, whether accepted or rejected."""
        volumes = fixed_volume_steps.volumes_of(records, pycnometer, day)
        return volumes[-1] if volumes else None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        """Return the last day on which the pycnometer's accepted calibration is valid."""
        for last in (
            fixed_volume_steps.volumes_of(records, item)[-1:] if cls.accepts_apparatus(item) else ()
        ):
            if last.verdict == "accepted":
                return fixed_volume_steps.valid_until(records, last, settings)
        return None
