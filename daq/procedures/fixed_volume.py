"""A liquid's density in a pycnometer that is filled to a mark or a stopper."""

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


class ByFixedVolume(ByVolume):
    kind = "fixed-volume"
    method = fixed_volume.METHOD
    described = "fixed-volume pycnometer"
    actions = stoppered.ACTIONS
    plan = tuple(stoppered.plan(1))
    products = (*AROMATICS, OTHER)

    def instruction(self, step: Step) -> str:
        return stoppered.instruction(self, step, self.sample_name)

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        if seen.name == READ_BATH.name:
            check_temperature(self.product, stoppered.bath_c(seen))
        return super().check_step(records, seen, basis)

    def own_findings(self, records: Records) -> Iterator[Finding]:
        yield from super().own_findings(records)
        if "D1217" in (terms_of(self).standard or "") and self.product in AROMATICS:
            fact = Message(
                "ASTM D1217 is for what boils at 90 to 110 °C, which {product} does not.",
                product=self.product,
            )
            yield tell("outside-scope", fact)

    def working(self) -> str:
        found, air = self.found, stoppered.air_g_ml(self)
        vessel = fixed_volume.Vessel(
            not_none(found.volume_20c_ml), stoppered.glass_per_c(self.equipment)
        )
        return (
            f"{found.mass_g:.4f} g × (1 − {air:.6f} / 8) / "
            f"{vessel.volume_ml(found.temperature_c):.5f} mL + {air:.6f}"
        )
