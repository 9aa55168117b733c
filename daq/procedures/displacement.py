"""Measure an asphalt's density from the water that it displaces in a fixed-volume pycnometer."""

from collections.abc import Iterator
from dataclasses import replace

from daq.methods import displacement, fixed_volume, fluids, products
from daq.procedures import stoppered
from daq.procedures.by_volume import ByVolume
from daq.procedures.stoppered import WEIGH_EMPTY
from daq.runs.checks import Check
from daq.runs.steps import Step, corrected
from db.records import Records
from db.rows import not_none
from db.schema import StepRow

WEIGH_SAMPLE = stoppered.weighing("weigh-sample", "Weigh with the sample", "with_sample")
READ_BATH = replace(stoppered.READ_BATH, bath_s=30 * 60)
WEIGH_TOPPED_UP = stoppered.weighing("weigh-topped-up", "Weigh topped up", "topped_up")
_INSTRUCTIONS = {
    WEIGH_SAMPLE: "Warm {sample} until it can be poured. Fill {pycnometer} about three-quarters "
    "full, without bubbles and without getting sample on the neck. Let the pycnometer cool for "
    "40 min, and insert the stopper.",
    READ_BATH: "Top up {pycnometer} with boiled and cooled distilled water, and insert the stopper "
    "firmly. Keep the pycnometer in the bath for 30 min. Then wipe the top of the stopper once.",
    WEIGH_TOPPED_UP: "Dry the outside of {pycnometer}. Do not wipe the top of the stopper again.",
}


class ByDisplacement(ByVolume):
    """Three weighings: empty, partly filled with the sample, and topped up with water."""

    kind = "displacement"
    method = displacement.METHOD
    described = "displacement of water in a pycnometer"
    actions = (WEIGH_EMPTY, WEIGH_SAMPLE, READ_BATH, WEIGH_TOPPED_UP)
    plan = (Step(WEIGH_EMPTY), *(Step(action, 1) for action in actions[1:]))
    products = (products.ASPHALT,)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step."""
        return stoppered.instruction(self, step, _INSTRUCTIONS)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check the amount of sample, in addition to the usual checks of a reading."""
        if attempt.name == WEIGH_SAMPLE.name and Step(WEIGH_EMPTY) in self.done:
            pycnometer = stoppered.vessel_of(records, self.volume(records, basis))
            displacement.check_sample(pycnometer, stoppered.empty_g(self), corrected(attempt))
        return super().check_step(records, attempt, basis)

    @property
    def _weighings(self) -> displacement.ToppedUp:
        empty, with_sample, bath, topped_up = (self.done[step] for step in self.plan)
        return displacement.ToppedUp(
            corrected(empty),
            corrected(with_sample),
            corrected(topped_up),
            stoppered.bath_c(bath),
            stoppered.air_g_ml(self),
        )

    def working(self) -> str:
        """Return the density's equation with its values."""
        weighings, air_g_ml = self._weighings, stoppered.air_g_ml(self)
        pycnometer = fixed_volume.Vessel(
            not_none(self.found.volume_20c_ml), stoppered.glass_per_c(self.equipment)
        )
        water_g_ml = fluids.water_g_ml(weighings.temperature_c)
        full_g = (
            pycnometer.volume_ml(weighings.temperature_c)
            * (water_g_ml - air_g_ml)
            / fluids.buoyed_g(1, air_g_ml)
        )
        return (
            f"{weighings.sample_g:.4f} g / ({full_g:.4f} g − {weighings.water.mass_g:.4f} g) × "
            f"({water_g_ml:.6f} − {air_g_ml:.6f}) + {air_g_ml:.6f}"
        )
