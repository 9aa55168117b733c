"""A sample's density by hydrometer (ISO 5281, 7)."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from daq.equipment.kinds import check_reading
from daq.lab.findings import Finding
from daq.messages import Operation, suggest
from daq.procedures import quantity_check
from daq.procedures.determination import Determination, DeterminationView
from daq.runs.checks import Check
from daq.runs.run import ResultView
from daq.runs.steps import Action, ManualInput, Step
from db.records import LAST_ID, Records
from db.rows import not_none
from db.schema import DeterminationRow, StepRow

READ_HYDROMETER = Action(
    "read-hydrometer",
    "Read the hydrometer",
    "thermometer",
    (
        ManualInput(
            "reading", "Hydrometer reading (g/mL), not relative density", StepRow.hydrometer_reading
        ),
    ),
    "hydrometer {}",
)


class HydrometerView(DeterminationView):
    hydrometer: str
    reading: Decimal
    correction_g_ml: float


class ByHydrometer(Determination):
    kind = apparatus = "hydrometer"
    actions = (READ_HYDROMETER,)
    plan = (Step(READ_HYDROMETER),)

    def instruction(self, step: Step) -> str:
        return (
            f"Check that the paper scale of {self.equipment.name} has not moved; if it has, the "
            "hydrometer needs a new certificate. Float it in the sample, beside the thermometer, "
            "and read it once it is at rest."
        )

    def check_sightings(self, seen: StepRow) -> None:
        check_reading(self.apparatus, not_none(seen.hydrometer_reading))

    def _quantity_findings(self, density_20c_g_ml: float) -> Iterator[Finding]:
        action = suggest(Operation.CORRECT_RUN, self.name, reading=None)
        return quantity_check.relative_density(self.product, density_20c_g_ml, Decimal(20), action)

    def questions(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        result = self.with_step(seen.of(vars(seen) | {"id": LAST_ID})).calculate_result(
            records, basis
        )
        return quantity_check.as_questions(self._quantity_findings(self.stated_by(result)[0]))

    def own_findings(self, records: Records) -> Iterator[Finding]:
        yield from super().own_findings(records)
        if self.result:
            yield from self._quantity_findings(self.stated_by(self.found)[0])

    @property
    def _step(self) -> StepRow:
        return self.done[Step(READ_HYDROMETER)]

    @property
    def _reading(self) -> Decimal:
        return not_none(self._step.hydrometer_reading)

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        certificate = self.apparatus_inputs(records, basis, self._reading)
        return super().method_inputs(records, basis) | certificate

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        return DeterminationRow(
            **self.calculate(records, basis),
            hydrometer_certificate_id=basis,
            temperature_step_id=self._step.id,
        )

    @property
    def basis_used(self) -> int | None:
        return self.found.hydrometer_certificate_id

    def working(self) -> str:
        found = self.found
        return (
            f"({self._reading} {found.hydrometer_correction:+.5f}) × {found.factor:.6f} "
            f"(M3 at {found.temperature_c} °C)"
        )

    def view(self, records: Records, common: ResultView) -> HydrometerView:
        return {
            **super().view(records, common),
            "hydrometer": self.equipment.name,
            "reading": self._reading,
            "correction_g_ml": float(not_none(self.found.hydrometer_correction)),
        }
