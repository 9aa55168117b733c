"""Measure an asphalt's density from the water that it displaces in a fixed-volume pycnometer."""

from collections.abc import Iterator
from dataclasses import replace

from daq.methods import displacement, fixed_volume, fluids, products
from daq.procedures import fixed_volume_steps
from daq.procedures.fixed_volume_steps import WEIGH_EMPTY
from daq.procedures.volume_determination import VolumeDetermination
from daq.runs.checks import Check
from daq.runs.steps import Step, corrected_value
from db.records import Records
from db.rows import not_none
from db.schema import StepRow

WEIGH_SAMPLE = fixed_volume_steps.weighing_action(
    "weigh-sample", "Weigh the pycnometer with the sample", "with_sample"
)
READ_BATH = replace(fixed_volume_steps.READ_BATH, bath_s=30 * 60)
WEIGH_TOPPED_UP = fixed_volume_steps.weighing_action(
    "weigh-topped-up", "Weigh the pycnometer with the sample and water", "topped_up"
)
_INSTRUCTIONS = {
    WEIGH_SAMPLE: "Warm {sample} until it can be poured. Fill {pycnometer} about three-quarters "
    "full, without bubbles and without getting sample on the neck. Let the pycnometer cool for "
    "40 min, and insert the stopper.",
    READ_BATH: "Top up {pycnometer} with boiled and cooled distilled water, and insert the stopper "
    "firmly. Keep the pycnometer in the bath for 30 min. Then wipe the top of the stopper once.",
    WEIGH_TOPPED_UP: "Dry the outside of {pycnometer}. Do not wipe the top of the stopper again.",
}


class ByDisplacement(VolumeDetermination):
    """Three weighings: empty, partly filled with the sample, and topped up with water."""

    kind = "displacement"
    method = displacement.METHOD
    described = "displacement of water in a pycnometer"
    actions = (WEIGH_EMPTY, WEIGH_SAMPLE, READ_BATH, WEIGH_TOPPED_UP)
    plan = (Step(WEIGH_EMPTY), *(Step(action, 1) for action in actions[1:]))

    @classmethod
    def measures(cls, product: str) -> bool:
        """Return whether the product is asphalt."""
        return product == products.ASPHALT

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        return fixed_volume_steps.instruction(self, step, _INSTRUCTIONS)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check the amount of sample, in addition to the usual checks of a reading."""
        if attempt.name == WEIGH_SAMPLE.name and Step(WEIGH_EMPTY) in self.done:
            pycnometer = fixed_volume_steps.calibrated_pycnometer(
                records, self.accepted_volume(records, basis)
            )
            displacement.check_sample(
                pycnometer, fixed_volume_steps.empty_g(self), corrected_value(attempt)
            )
        return super().check_step(records, attempt, basis)

    @property
    def _weighings(self) -> displacement.DisplacementWeighings:
        empty, with_sample, bath, topped_up = (self.done[step] for step in self.plan)
        return displacement.DisplacementWeighings(
            corrected_value(empty),
            corrected_value(with_sample),
            corrected_value(topped_up),
            fixed_volume_steps.bath_c(bath),
            fixed_volume_steps.air_g_ml(self),
        )

    def worked_equation(self) -> str:
        """Return the density's equation with its values."""
        weighings, air_g_ml = self._weighings, fixed_volume_steps.air_g_ml(self)
        pycnometer = fixed_volume.Pycnometer(
            not_none(self.finished_result.volume_20c_ml),
            fixed_volume_steps.glass_per_c(self.equipment),
        )
        water_g_ml = fluids.water_g_ml(weighings.temperature_c)
        full_g = (
            pycnometer.volume_ml(weighings.temperature_c)
            * (water_g_ml - air_g_ml)
            / fluids.buoyant_mass_g(1, air_g_ml)
        )
        return (
            f"{weighings.sample_g:.4f} g / ({full_g:.4f} g − {weighings.water.mass_g:.4f} g) × "
            f"({water_g_ml:.6f} − {air_g_ml:.6f}) + {air_g_ml:.6f}"
        )
