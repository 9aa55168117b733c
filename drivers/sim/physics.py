"""Calculate simulated weighings from physics, independently of the tables under test."""

import math
from dataclasses import dataclass

from drivers.water import water_density_g_ml

AIR_G_ML = 0.0012
WEIGHTS_G_ML = 8.0  # the density of the weights that a balance is adjusted with
GLASS_PER_C = 1e-5  # cubic expansion of borosilicate
FULL_SCALE = 16.0  # two arms, each 0 to 8
SMALL_DIVISION = 0.1

# Density in kg/m³ at three temperatures in °C, from the TRC Thermodynamic Tables.
_TRC = {
    "benzene": {10: 889.66, 20: 879.00, 30: 868.30},
    "toluene": {10: 876.10, 20: 866.84, 30: 857.53},
    "o-xylene": {10: 887.93, 20: 879.75, 30: 871.49},
    "m-xylene": {10: 872.50, 20: 864.10, 30: 855.61},
    "p-xylene": {20: 860.91, 30: 852.32, 40: 843.6},
    "cumene": {10: 870.0, 20: 861.7, 30: 853.2},
    "cyclohexane": {10: 787.79, 20: 778.53, 30: 769.18},
    "ethylbenzene": {10: 875.57, 20: 866.92, 30: 858.2},
    "styrene": {10: 914.9, 20: 905.7, 30: 896.5},
}
# Fictional values: g/mL at 20 °C, and the cubic expansion per °C.
_FICTIONAL = {
    "aromatics-300-350f": (0.8712, 0.00094),
    "aromatics-350-400f": (0.8931, 0.00088),
    "asphalt": (1.0312, 0.00061),
    "other": (0.9458, 0.00080),
}
_MIXED_XYLENES = {"m-xylene": 0.55, "p-xylene": 0.23, "o-xylene": 0.22}  # fictional, by volume
LIQUIDS = ("water", *_TRC, "mixed-xylenes", *_FICTIONAL)


def true_density_g_ml(liquid: str, temperature_c: float) -> float:
    """Return a liquid's density in vacuo."""
    t = temperature_c
    if liquid == "water":
        return water_density_g_ml(t)
    if liquid in _FICTIONAL:
        at_20c_g_ml, per_c = _FICTIONAL[liquid]
        return at_20c_g_ml / (1 + per_c * (t - 20))
    if liquid == "mixed-xylenes":
        return sum(part * true_density_g_ml(name, t) for name, part in _MIXED_XYLENES.items())
    if liquid not in _TRC:
        raise ValueError(f"{liquid!r} cannot be simulated. Choose from {', '.join(LIQUIDS)}.")
    points = _TRC[liquid]  # interpolate with the parabola through these points
    return sum(
        kg_m3 / 1000 * math.prod((t - other) / (at - other) for other in points if other != at)
        for at, kg_m3 in points.items()
    )


@dataclass(frozen=True)
class LipkinPycnometerModel:
    """A Lipkin pycnometer, with its volumes at 20 °C.

    `bore_fault` is how far the volume at mid-scale lies above the straight line between the
    scale's ends, in small divisions.
    """

    empty_g: float
    volume_at_zero_ml: float
    ml_per_unit: float
    bore_fault: float = 0.0

    def volume_ml(self, scale_sum: float, temperature_c: float) -> float:
        """Return the volume at this sum of the two arm readings and this temperature."""
        height = scale_sum / FULL_SCALE
        bulge = self.bore_fault * SMALL_DIVISION * 4 * height * (1 - height)
        at_20c_ml = self.volume_at_zero_ml + self.ml_per_unit * (scale_sum + bulge)
        return at_20c_ml * (1 + GLASS_PER_C * (temperature_c - 20))

    def balance_reading_g(self, liquid: str, scale_sum: float, temperature_c: float) -> float:
        """Return the balance reading in air, for a filling with this scale sum in the bath."""
        buoyed_g_ml = true_density_g_ml(liquid, temperature_c) - AIR_G_ML
        liquid_g = self.volume_ml(scale_sum, temperature_c) * buoyed_g_ml
        return self.empty_g + liquid_g / (1 - AIR_G_ML / WEIGHTS_G_ML)


@dataclass(frozen=True)
class FixedVolumePycnometerModel:
    """A fixed-volume pycnometer. Each public method returns a balance reading in air."""

    empty_g: float
    volume_20c_ml: float
    glass_per_c: float = GLASS_PER_C
    air_g_ml: float = AIR_G_ML

    def filled_g(self, liquid: str, temperature_c: float) -> float:
        """Return the reading when the pycnometer is filled with a liquid at this temperature."""
        return self._reading_with_g(liquid, self._volume_ml(temperature_c), temperature_c)

    def with_sample_g(self, solid: str, share: float = 0.75) -> float:
        """Return the reading when a sample fills the fraction `share` of the volume at 20 °C."""
        return self._reading_with_g(solid, share * self.volume_20c_ml, 20)

    def topped_up_g(self, solid: str, temperature_c: float, share: float = 0.75) -> float:
        """Return the reading with the same sample, and water in the remaining volume."""
        mass_g = share * self.volume_20c_ml * true_density_g_ml(solid, 20)
        solid_ml = mass_g / true_density_g_ml(solid, temperature_c)
        rest_ml = self._volume_ml(temperature_c) - solid_ml
        water_g = self._reading_with_g("water", rest_ml, temperature_c) - self.empty_g
        return self.with_sample_g(solid, share) + water_g

    def _volume_ml(self, temperature_c: float) -> float:
        return self.volume_20c_ml * (1 + self.glass_per_c * (temperature_c - 20))

    def _reading_with_g(self, content: str, volume_ml: float, temperature_c: float) -> float:
        buoyed_g = volume_ml * (true_density_g_ml(content, temperature_c) - self.air_g_ml)
        return self.empty_g + buoyed_g / (1 - self.air_g_ml / WEIGHTS_G_ML)
