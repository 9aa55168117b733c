"""An asphalt's density, by the water that it keeps out of a fixed-volume pycnometer."""

from collections.abc import Iterator
from dataclasses import replace

from daq.methods import displacement, fixed_volume, fluids, products
from daq.procedures import stoppered
from daq.procedures.by_volume import ByVolume
from daq.procedures.stoppered import WEIGH, WEIGH_EMPTY
from daq.runs.checks import Check
from daq.runs.steps import Step, corrected
from db.records import Records
from db.rows import not_none
from db.schema import StepRow

WEIGH_SAMPLE = stoppered.weighing("weigh-sample", "Weigh with the sample", "with_sample")
READ_BATH = replace(stoppered.READ_BATH, bath_s=30 * 60)
WEIGH_TOPPED_UP = stoppered.weighing("weigh-topped-up", "Weigh topped up", "topped_up")


class ByDisplacement(ByVolume):
    kind = "displacement"
    method = displacement.METHOD
    described = "displacement of water in a pycnometer"
    actions = (WEIGH_EMPTY, WEIGH_SAMPLE, READ_BATH, WEIGH_TOPPED_UP)
    plan = (Step(WEIGH_EMPTY), *(Step(each, 1) for each in actions[1:]))
    products = (products.ASPHALT,)

    def instruction(self, step: Step) -> str:
        if self.is_weighed_again(step):
            return stoppered.instruction(self, step, "")
        name = self.equipment.name
        return {
            WEIGH_SAMPLE: f"Warm {self.sample_name} until it pours, and fill {name} about "
            "three-quarters, with no bubbles and none on the neck. Let it cool for 40 min, and put "
            f"the stopper in. {WEIGH}",
            READ_BATH: f"Top {name} up with boiled and cooled distilled water, seat the stopper, "
            "and stand it in the bath for 30 min. Then wipe the top once.",
            WEIGH_TOPPED_UP: f"Dry the outside of {name}, but not the top again. {WEIGH}",
        }.get(step.action) or stoppered.instruction(self, step, "")

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        if seen.name == WEIGH_SAMPLE.name and Step(WEIGH_EMPTY) in self.done:
            vessel = stoppered.vessel_of(records, self.volume(records, basis))
            displacement.check_sample(vessel, stoppered.empty_g(self), corrected(seen))
        return super().check_step(records, seen, basis)

    @property
    def _steps(self) -> list[StepRow]:
        return [self.done[step] for step in self.plan]

    @property
    def _weighed(self) -> displacement.ToppedUp:
        empty, with_sample, bath, topped_up = self._steps
        return displacement.ToppedUp(
            corrected(empty),
            corrected(with_sample),
            corrected(topped_up),
            stoppered.bath_c(bath),
            stoppered.air_g_ml(self),
        )

    def working(self) -> str:
        weighed, air = self._weighed, stoppered.air_g_ml(self)
        vessel = fixed_volume.Vessel(
            not_none(self.found.volume_20c_ml), stoppered.glass_per_c(self.equipment)
        )
        water_g_ml = fluids.water_g_ml(weighed.temperature_c)
        full_g = (
            vessel.volume_ml(weighed.temperature_c) * (water_g_ml - air) / fluids.buoyed_g(1, air)
        )
        return (
            f"{weighed.sample_g:.4f} g / ({full_g:.4f} g − {weighed.water.mass_g:.4f} g) × "
            f"({water_g_ml:.6f} − {air:.6f}) + {air:.6f}"
        )
