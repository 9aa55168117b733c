"""Calculate the density of any liquid from a filling of a calibrated Lipkin pycnometer.

The calibration line gives the volume. The rest is the equation of the fixed-volume pycnometer, so
no table for the liquid is needed.
"""

from decimal import Decimal

from daq.methods import fixed_volume
from daq.methods.density import AIR_G_ML
from daq.methods.measured_density import MeasuredDensity, Method

METHOD = Method(
    "bicapillary/1",
    "density = w (1 − air / 8) / V + air, for a net weighing w and the volume V from the "
    "calibration line",
    "0.0001",
    Decimal("0.0007"),
    Decimal("0.0010"),
)
# The calibration line is calculated for borosilicate glass and for air of 0.0012 g/mL. The sample
# uses the same values, because an error in either value then mostly cancels.
GLASS_PER_C = fixed_volume.BOROSILICATE_PER_C


def density(
    product: str, mass_g: Decimal, volume_20c_ml: float, temperature_c: Decimal
) -> MeasuredDensity:
    """Calculate a liquid's density in vacuo, at the temperature of the filling."""
    return fixed_volume.density(
        product,
        fixed_volume.Pycnometer(volume_20c_ml, GLASS_PER_C),
        fixed_volume.Filling(mass_g, temperature_c, AIR_G_ML),
    )
