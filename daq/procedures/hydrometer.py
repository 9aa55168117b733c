"""Measure a sample's density with a hydrometer (ISO 5281, 7)."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from daq.equipment.kinds import check_reading
from daq.lab.findings import Finding
from daq.messages import Message, Operation, suggest
from daq.procedures import quantity_check
from daq.procedures.determination import Determination, DeterminationView
from daq.runs.checks import Check
from daq.runs.run import ResultView
from daq.runs.steps import ManualInput, Step, StepAction
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import DeterminationRow, StepRow

READ_HYDROMETER = StepAction(
    "read-hydrometer",
    "Read the hydrometer",
    "thermometer",
    (ManualInput("reading", "Hydrometer reading (g/mL)", StepRow.hydrometer_reading),),
    "hydrometer {}",
)


class HydrometerView(DeterminationView):
    """A determination by hydrometer, as JSON."""

    hydrometer: str
    reading: Decimal
    correction_g_ml: float


class ByHydrometer(Determination):
    """One hydrometer reading, with the temperature of the sample."""

    kind = apparatus = "hydrometer"
    actions = (READ_HYDROMETER,)
    plan = (Step(READ_HYDROMETER),)

    def instruction(self, step: Step) -> str:
        """Return the instruction for the reading."""
        return Message(
            "Check that the printed scale of {hydrometer} has not moved. If the scale has "
            "moved, the hydrometer needs a new calibration certificate. Float the hydrometer "
            "in the sample, next to the thermometer. Read the scale when the hydrometer is at "
            "rest.",
            hydrometer=self.equipment.name,
        )

    def validate_manual_inputs(self, attempt: StepRow) -> None:
        """Reject a reading that no hydrometer can show."""
        check_reading(self.apparatus, not_none(attempt.hydrometer_reading))

    def _quantity_findings(self, density_20c_g_ml: float) -> Iterator[Finding]:
        action = suggest(Operation.CORRECT_RUN, self.name, reading=None)
        return quantity_check.relative_density_findings(
            self.product, density_20c_g_ml, Decimal(20), action
        )

    def questions(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Ask for confirmation if the reading looks like a relative density."""
        result = self.with_step(
            attempt.from_values(vars(attempt) | {"id": MAX_RECORD_ID})
        ).calculate_result(records, basis)
        return quantity_check.as_questions(
            self._quantity_findings(self.density_and_temperature(result)[0])
        )

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Also yield a note if the reading looks like a relative density."""
        yield from super().procedure_findings(records)
        if self.result:
            yield from self._quantity_findings(
                self.density_and_temperature(self.finished_result)[0]
            )

    @property
    def _step(self) -> StepRow:
        return self.done[Step(READ_HYDROMETER)]

    @property
    def _reading(self) -> Decimal:
        return not_none(self._step.hydrometer_reading)

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the calculation's inputs, including the hydrometer's calibration correction."""
        certificate = self.apparatus_inputs(records, basis, self._reading)
        return super().method_inputs(records, basis) | certificate

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        """Calculate the density at 20 °C."""
        return DeterminationRow(
            **self.calculate(records, basis),
            hydrometer_certificate_id=basis,
            temperature_step_id=self._step.id,
        )

    @property
    def basis_used(self) -> int | None:
        """The ID of the hydrometer's calibration certificate, if there is one."""
        return self.finished_result.hydrometer_certificate_id

    def worked_equation(self) -> str:
        """Return the density's equation with its values."""
        result = self.finished_result
        return (
            f"({self._reading} {result.hydrometer_correction:+.5f}) × {result.factor:.6f} "
            f"(M3 at {result.temperature_c} °C)"
        )

    def view(self, records: Records, common: ResultView) -> HydrometerView:
        """Return the result as JSON, with the hydrometer and its corrected reading."""
        return {
            **super().view(records, common),
            "hydrometer": self.equipment.name,
            "reading": self._reading,
            "correction_g_ml": float(not_none(self.finished_result.hydrometer_correction)),
        }
