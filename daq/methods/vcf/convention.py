"""The rounding, and the rule for weight in air, that the parties to a cargo have agreed.

This is part of the version tank-quantity/3, so its arithmetic never changes. Cargo inspectors
round 2.5 to 3, and −2.5 to −3. ASTM E29 would round 2.5 to the even number 2.
"""

from bisect import bisect_right
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_half_up
from daq.methods.vcf.weight import BaseDensity

AirRule = Literal["formula", "minus-0.0011", "table-56"]

AIR_DEDUCTION_G_ML = Decimal("0.0011")
VOLUME_DECIMALS = {"m3": 3, "bbl": 2, "gal": 2, "L": 0}
WEIGHT_DECIMALS = 3
CERTIFICATE_DECIMALS = 4  # the most that a test certificate prints
# The lowest density of each band of table 56, in kg/L. Each band's factor is 0.0001 higher.
_TABLE_56_BANDS = [
    Decimal(density)
    for density in (
        *("0.5000", "0.5192", "0.5422", "0.5674", "0.5951", "0.6256", "0.6594"),
        *("0.6971", "0.7393", "0.7870", "0.8412", "0.9035", "0.9757", "1.0605"),
    )
]
_TABLE_56_HIGHEST, _TABLE_56_FIRST_FACTOR = Decimal("1.1000"), Decimal("0.99775")


class PrintedDensity(NamedTuple):
    """The densities that a test certificate prints for one base temperature."""

    vacuo_g_ml: Decimal
    air_g_ml: Decimal | None = None


@dataclass(frozen=True)
class Convention:
    """How a quantity is rounded and converted to weight in air. The default rounds nothing."""

    vcf_decimals: int | None = None
    density_decimals: int | None = None  # of a density in g/mL
    air: AirRule = "formula"
    round_volumes: bool = False  # each volume is used as it is printed

    def vcf(self, exact: Decimal) -> Decimal:
        """Return the VCF by which a volume is multiplied."""
        return _rounded(exact, self.vcf_decimals)

    def volume(self, exact: Decimal, unit: str) -> Decimal:
        """Return the volume that the next step of the calculation uses."""
        return _rounded(exact, VOLUME_DECIMALS[unit] if self.round_volumes else None)

    def weight(self, exact_t: Decimal) -> Decimal:
        """Return the weight that a report states. Totals are added up before this rounding."""
        return _rounded(exact_t, WEIGHT_DECIMALS if self.round_volumes else None)

    def density(self, exact: BaseDensity, printed: PrintedDensity | None) -> BaseDensity:
        """Return the densities by which a standard volume is multiplied."""
        decimals = self.density_decimals
        if decimals is None and self.air == "formula":
            return exact
        vacuo_g_ml, air_g_ml = exact.vacuo_g_ml, exact.air_g_ml
        if printed and decimals is not None and decimals <= CERTIFICATE_DECIMALS:
            vacuo_g_ml = printed.vacuo_g_ml
            air_g_ml = printed.air_g_ml or BaseDensity.of(vacuo_g_ml, "C").air_g_ml
        vacuo_g_ml, air_g_ml = _rounded(vacuo_g_ml, decimals), _rounded(air_g_ml, decimals)
        if self.air == "minus-0.0011":
            air_g_ml = vacuo_g_ml - AIR_DEDUCTION_G_ML
        elif self.air == "table-56":
            air_g_ml = vacuo_g_ml * table_56_factor(vacuo_g_ml)
        return BaseDensity(vacuo_g_ml, air_g_ml, vacuo_g_ml, air_g_ml, "m3")


UNROUNDED = Convention()


def _rounded(value: Decimal, decimals: int | None) -> Decimal:
    return value if decimals is None else round_half_up(value, f"1e-{decimals}")


def table_56_factor(vacuo_g_ml: Decimal) -> Decimal:
    """Return the factor of table 56 that converts a weight in vacuo to a weight in air."""
    density = round_half_up(vacuo_g_ml, "0.0001")
    if not _TABLE_56_BANDS[0] <= density <= _TABLE_56_HIGHEST:
        raise OutsideMethod(
            "Table 56, which gives the factors for the weight in air, covers densities from 0.5 "
            "to 1.1 g/mL, but the density is {density} g/mL. Select another rule for the weight "
            "in air.",
            density=density,
        )
    return _TABLE_56_FIRST_FACTOR + Decimal("0.0001") * (bisect_right(_TABLE_56_BANDS, density) - 1)
