"""Measure a liquid's density in a pycnometer that is filled to a mark or to its stopper."""

from collections.abc import Iterator

from daq.lab.findings import Finding, tell
from daq.messages import Message
from daq.methods import fixed_volume
from daq.methods.products import OTHER, check_temperature
from daq.methods.vcf.aromatics import AROMATICS
from daq.procedures import stoppered
from daq.procedures.as_measured import terms_of
from daq.procedures.by_volume import ByVolume
from daq.procedures.stoppered import READ_BATH
from daq.runs.checks import Check
from daq.runs.steps import Step
from db.records import Records
from db.rows import not_none
from db.schema import StepRow

_INSTRUCTIONS = {
    READ_BATH: "Fill {pycnometer} with {sample}, without bubbles. " + stoppered.ADJUST_IN_BATH
}


class ByFixedVolume(ByVolume):
    """Two weighings of a fixed-volume pycnometer: empty, and filled with the sample."""

    kind = "fixed-volume"
    method = fixed_volume.METHOD
    described = "fixed-volume pycnometer"
    actions = stoppered.ACTIONS
    plan = tuple(stoppered.plan(1))
    products = (*AROMATICS, OTHER)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        return stoppered.instruction(self, step, _INSTRUCTIONS)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check that the bath temperature suits the product, in addition to the usual checks."""
        if attempt.name == READ_BATH.name:
            check_temperature(self.product, stoppered.bath_c(attempt))
        return super().check_step(records, attempt, basis)

    def own_findings(self, records: Records) -> Iterator[Finding]:
        """Add a note if the laboratory cites ASTM D1217 for a product outside its scope."""
        yield from super().own_findings(records)
        if "D1217" in (terms_of(self).standard or "") and self.product in AROMATICS:
            fact = Message(
                "ASTM D1217 applies to liquids that boil between 90 and 110 °C. The boiling point "
                "of {product} is outside this range.",
                product=self.product,
            )
            yield tell("outside-scope", fact)

    def working(self) -> str:
        """Return the density's equation with its values."""
        result, air_g_ml = self.found, stoppered.air_g_ml(self)
        pycnometer = fixed_volume.Vessel(
            not_none(result.volume_20c_ml), stoppered.glass_per_c(self.equipment)
        )
        return (
            f"{result.mass_g:.4f} g × (1 − {air_g_ml:.6f} / 8) / "
            f"{pycnometer.volume_ml(result.temperature_c):.5f} mL + {air_g_ml:.6f}"
        )
