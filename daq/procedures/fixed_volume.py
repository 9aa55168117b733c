"""Measure a liquid's density in a pycnometer that is filled to a mark or to its stopper."""

from collections.abc import Iterator

from daq.lab.findings import Finding, note_finding
from daq.messages import Message
from daq.methods import fixed_volume
from daq.methods.products import ASPHALT, check_temperature
from daq.methods.vcf.aromatics import AROMATICS
from daq.procedures import fixed_volume_steps
from daq.procedures.at_test_temperature import method_settings_of
from daq.procedures.fixed_volume_steps import READ_BATH
from daq.procedures.volume_determination import VolumeDetermination
from daq.runs.checks import Check
from daq.runs.steps import Step
from db.records import Records
from db.rows import not_none
from db.schema import StepRow

_INSTRUCTIONS = {
    READ_BATH: "Fill {pycnometer} with {sample}, without bubbles. "
    + fixed_volume_steps.ADJUST_IN_BATH
}


class ByFixedVolume(VolumeDetermination):
    """Two weighings of a fixed-volume pycnometer: empty, and filled with the sample."""

    kind = "fixed-volume"
    method = fixed_volume.METHOD
    described = "fixed-volume pycnometer"
    actions = fixed_volume_steps.ACTIONS
    plan = tuple(fixed_volume_steps.plan(1))

    @classmethod
    def measures(cls, product: str) -> bool:
        """Return whether the product is a liquid. Asphalt is measured by displacement."""
        return product != ASPHALT

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        return fixed_volume_steps.instruction(self, step, _INSTRUCTIONS)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check that the bath temperature suits the product, in addition to the usual checks."""
        if attempt.name == READ_BATH.name:
            check_temperature(self.product, fixed_volume_steps.bath_c(attempt))
        return super().check_step(records, attempt, basis)

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Also yield a note if the laboratory cites ASTM D1217 for a product outside its scope."""
        yield from super().procedure_findings(records)
        if "D1217" in (method_settings_of(self).standard or "") and self.product in AROMATICS:
            fact = Message(
                "ASTM D1217 applies to liquids that boil between 90 and 110 °C. The boiling point "
                "of {product} is outside this range.",
                product=self.product,
            )
            yield note_finding("outside-scope", fact)

    def worked_equation(self) -> str:
        """Return the density's equation with its values."""
        result, air_g_ml = self.finished_result, fixed_volume_steps.air_g_ml(self)
        pycnometer = fixed_volume.Pycnometer(
            not_none(result.volume_20c_ml), fixed_volume_steps.glass_per_c(self.equipment)
        )
        return (
            f"{result.mass_g:.4f} g × (1 − {air_g_ml:.6f} / 8) / "
            f"{pycnometer.volume_ml(result.temperature_c):.5f} mL + {air_g_ml:.6f}"
        )
