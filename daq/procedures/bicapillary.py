"""Measure a liquid that ISO 5281 does not cover with a bicapillary (Lipkin) pycnometer."""

from collections.abc import Iterator
from decimal import Decimal
from statistics import mean

from daq.lab.findings import Finding
from daq.methods import bicapillary, fixed_volume, fluids
from daq.methods.density import AIR_G_ML
from daq.methods.products import ASPHALT, check_temperature
from daq.procedures import calibration_lines, fixed_volume_steps
from daq.procedures.at_test_temperature import DeterminationAtTestTemperature
from daq.procedures.pycnometer import LipkinDetermination
from db.records import Records
from db.rows import not_none
from db.schema import CalibrationRow


class ByBicapillary(LipkinDetermination, DeterminationAtTestTemperature):
    """One filling of a calibrated bicapillary pycnometer, reported at the bath temperature."""

    kind = "bicapillary"
    method = bicapillary.METHOD
    described = "bicapillary pycnometer"

    @classmethod
    def measures(cls, product: str) -> bool:
        """Return whether the product can flow into a capillary. ISO 5281 takes precedence."""
        return product != ASPHALT

    def check_bath(self, corrected_c: Decimal) -> None:
        """Reject a temperature at which the product is frozen, or water is not liquid."""
        check_temperature(self.product, fluids.recorded_temperature_c(corrected_c))

    def liquid_findings(self, records: Records, line: CalibrationRow) -> Iterator[Finding]:
        """Yield a warning if the bath was far from the temperature of the calibration."""
        points = calibration_lines.points_of(records, line)
        calibrated_c = fluids.recorded_temperature_c(mean(point.temperature_c for point in points))
        return fixed_volume_steps.bath_difference_findings(self, calibrated_c)

    def conditions(self, records: Records) -> list[str]:
        """Return the test conditions, including the air density and the glass's expansion."""
        return [
            *super().conditions(records),
            fixed_volume_steps.describe_assumed_air(AIR_G_ML),
            fixed_volume_steps.describe_glass("borosilicate"),
        ]

    def worked_equation(self) -> str:
        """Return the density's equation with its values."""
        result = self.finished_result
        pycnometer = fixed_volume.Pycnometer(
            not_none(result.volume_20c_ml), bicapillary.GLASS_PER_C
        )
        return (
            f"{result.mass_g:.4f} g × (1 − {AIR_G_ML} / 8) / "
            f"{pycnometer.volume_ml(result.temperature_c):.5f} mL + {AIR_G_ML}"
        )
