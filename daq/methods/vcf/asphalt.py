"""The product family of ASTM D4311/D4311M-15: asphalt.

The standard's two unit systems are separate, so a temperature is never converted between them.
"""

import re
from dataclasses import dataclass
from decimal import Decimal

from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import as_decimal, round_to
from daq.methods.vcf.family import Basis, Cargo, StandardProduct
from daq.methods.vcf.table import Factor, density_conversion_note, evaluate_polynomial, on_scale
from daq.methods.vcf.units import (
    BASE_15C,
    BASE_60F,
    WATER_60F_G_ML,
    Density,
    Gravity,
    Scale,
    Temperature,
)
from daq.methods.vcf.weight import BaseDensity

_POLYNOMIALS = {
    ("C", "A"): ("1.00946841", "-6.33413411e-4", "1.45710416e-7"),
    ("C", "B"): ("1.01080200", "-7.23435153e-4", "2.19965983e-7"),
    ("F", "A"): ("1.02113262", "-3.54898812e-4", "4.49881e-8"),
    ("F", "B"): ("1.02413769", "-4.0641418e-4", "6.79176e-8"),
}
_TEMPERATURE_RANGES = {"C": (Decimal(-25), Decimal(275)), "F": (Decimal(0), Decimal(500))}
# The lowest and highest value of each column. The standard has no maximum density for column A.
# This maximum is above natural lake asphalt (about 1400 kg/m3), and detects a wrong unit.
_COLUMN_LIMITS = {
    "kg/m3": {"A": ("966", "1500"), "B": ("850", "965")},
    "relative density": {"A": ("0.967", "1.500"), "B": ("0.850", "0.966")},
    "API gravity": {"A": ("-37.2", "14.9"), "B": ("15.0", "34.9")},
}
_BOUNDARY_G_ML, _BOUNDARY_MARGIN_G_ML = 0.9655, 0.003
_GRADES = re.compile(
    r"\b(?:(?:pen(?:etration)?|paving|viscosity|road)(?: grade)?|grade|cement|pg ?\d\d ?-\d\d"
    r"|(?:vg|ac)[ -]?\d\d?|\d{2,3} ?[-/] ?\d{2,3})\b"
)


@dataclass(frozen=True)
class Asphalt(StandardProduct):
    """Asphalt of any grade. The density selects one of the standard's two columns."""

    name = "asphalt"
    storage = "heated"
    standard_name = "D4311"
    density_standards = "ASTM D4311M-15", "ASTM D4311-15"

    @property
    def other_names(self) -> tuple[str, ...]:
        return ("bitumen",)

    def temperature_range(self, scale: Scale) -> tuple[Decimal, Decimal]:
        """Return the range of the printed table."""
        return _TEMPERATURE_RANGES[scale]

    def basis(self, cargo: Cargo) -> Basis:
        """Return a cargo's column of the VCF table, and its density at the base temperature."""
        cargo.reject_aromatic_terms()
        entered, base = cargo.density, cargo.base
        table, density_g_ml = _select_table(entered, base)
        if density_g_ml is None:
            note = Message(
                "The {gravity} refers to 60 °F, so it is used only to select the column. "
                "To calculate a weight, enter the density at 15 °C.",
                gravity=entered,
            )
            return Basis(table, None, notes=(note,))
        notes: tuple[str, ...] = ()
        if isinstance(entered, Density) and entered.at and entered.at != base:
            notes = (density_conversion_note(table.factor(_on_base_scale(entered.at, base)), base),)
        return Basis(table, BaseDensity.of(density_g_ml, base.scale), notes=notes)

    def convert_density(self, density_g_ml: float, start: Temperature, end: Temperature) -> float:
        """Convert a density with the factors of D4311M."""
        table, _ = _select_table(Density(as_decimal(density_g_ml), at=start), BASE_15C)
        return density_g_ml * float(table.factor(end).vcf / table.factor(start).vcf)

    def cargo_density(self, measured: Density, at_20c_g_ml: Decimal | None) -> Density:
        """Select the measured density, because D4311 does not round temperatures."""
        return measured

    def expansion_g_ml_per_c(self, density_g_ml: float) -> float:
        """Return a typical decrease in density per °C, which serves for both columns."""
        return density_g_ml * 0.00065

    def usual_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return the range of commercial grades, at any laboratory temperature."""
        return 0.90, 1.15

    def possible_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return a range that includes natural asphalts, at any laboratory temperature."""
        return 0.75, 1.6

    def table_boundary_warning(self, density_g_ml: Decimal, temperature_c: Decimal) -> str | None:
        """Warn near the boundary of the columns, between which D4311 does not interpolate."""
        at_15c_g_ml = float(density_g_ml) * (1 + 0.00068 * float(temperature_c - 15))
        if abs(at_15c_g_ml - _BOUNDARY_G_ML) > _BOUNDARY_MARGIN_G_ML:
            return None
        return Message(
            "The density is within {margin_g_ml} g/mL of the boundary between columns A and B of "
            "ASTM D4311. At 150 °C, the weights from the two columns differ by 1.1 %, which the "
            "uncertainty does not include. Agree on the column, or measure the density at 15 °C.",
            margin_g_ml=_BOUNDARY_MARGIN_G_ML,
        )

    def remove_grade(self, trade_name: str) -> str:
        """Remove designations such as "60/70" and "PG 64-22" from a name of asphalt."""
        is_asphalt = re.search("bitumen|asphalt", trade_name)
        return _GRADES.sub(" ", trade_name) if is_asphalt else trade_name


ASPHALT = Asphalt()


@dataclass(frozen=True)
class AsphaltTable:
    """Column A or B of the standard's table for one base temperature."""

    column: str
    base: Temperature
    standard = "ASTM D4311/D4311M-15"
    decimals = 4

    @property
    def formula(self) -> str:
        return f"column {self.column}, to 4 decimals"

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        return _TEMPERATURE_RANGES[self.base.scale]

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF, rounded to four decimals."""
        scale = self.base.scale
        if observed.scale != scale:
            raise OutsideMethod(
                "ASTM D4311 has separate °C and °F systems, so a volume at {observed} cannot be "
                "converted to {base}. Enter a temperature that was measured in °{scale}. "
                "Alternatively, change the base temperature: 15 °C is for temperatures in °C, and "
                "60 °F is for temperatures in °F.",
                observed=observed,
                base=self.base,
                scale=scale,
            )
        lowest, highest = self.temperature_range
        if not lowest <= observed.degrees <= highest:
            raise OutsideMethod(
                "The temperature {observed} is outside ASTM D4311, which covers {lowest} to "
                "{highest} °{scale}. Check the temperature and its unit (°C or °F).",
                observed=observed,
                lowest=lowest,
                highest=highest,
                scale=scale,
            )
        polynomial = [Decimal(term) for term in _POLYNOMIALS[scale, self.column]]
        vcf = evaluate_polynomial(polynomial, observed.degrees)
        return Factor(observed, round_to(vcf, "0.0001"))


def _select_table(
    entered: Density | Gravity | None, base: Temperature
) -> tuple[AsphaltTable, Decimal | None]:
    """Return the table, and the density in g/mL at the base temperature if it can be derived."""
    if base not in (BASE_15C, BASE_60F):
        raise OutsideMethod(
            "ASTM D4311 has only the base temperatures 15 °C and 60 °F, not {base}.", base=base
        )
    if entered is None:
        raise OutsideMethod(
            "Asphalt needs a density, a relative density or an API gravity. This value determines "
            "whether column A or B of the ASTM D4311 table applies. Enter one of these values, "
            "such as 1015kg/m3."
        )
    if isinstance(entered, Gravity):
        return _select_by_gravity(entered, base)
    if entered.at and entered.at != base:
        return _select_by_converted_density(entered, _on_base_scale(entered.at, base), base)
    return AsphaltTable(_column_for_density(entered.g_ml, base, entered), base), entered.g_ml


def _on_base_scale(temperature: Temperature, base: Temperature) -> Temperature:
    """Convert the temperature of a density, which a laboratory may state in °C for any cargo."""
    return on_scale(temperature, base.scale)[0]


def _select_by_gravity(entered: Gravity, base: Temperature) -> tuple[AsphaltTable, Decimal | None]:
    table = AsphaltTable(_find_column(entered.amount, entered.unit, entered), base)
    if base != BASE_60F:
        return table, None
    return table, entered.at_60f_g_ml


def _select_by_converted_density(
    entered: Density, temperature: Temperature, base: Temperature
) -> tuple[AsphaltTable, Decimal]:
    """Try both columns, because the column and the base density depend on each other."""
    tables = AsphaltTable("A", base), AsphaltTable("B", base)
    candidates = [(table, entered.g_ml / table.factor(temperature).vcf) for table in tables]
    consistent = [
        (table, density_g_ml)
        for table, density_g_ml in candidates
        if _column_for_density(density_g_ml, base, entered) == table.column
    ]
    if len(consistent) != 1:
        raise OutsideMethod(
            "The density {density} is on the boundary between columns A and B of ASTM D4311, so "
            "pycnolab cannot choose a column. Enter the density at {base}.",
            density=entered,
            base=base,
        )
    return consistent[0]


def _column_for_density(density_g_ml: Decimal, base: Temperature, entered: Density) -> str:
    if base == BASE_15C:
        return _find_column(density_g_ml * 1000, "kg/m3", entered)
    return _find_column(density_g_ml / WATER_60F_G_ML, "relative density", entered)


def _find_column(value: Decimal, measure: str, entered: Density | Gravity) -> str:
    limits = _COLUMN_LIMITS[measure]
    for column, (lowest, highest) in limits.items():
        # After rounding to the last digit of the limits, no value falls between the columns.
        if Decimal(lowest) <= round_to(value, lowest) <= Decimal(highest):
            return column
    problem = Message(
        "Asphalt with {entered} is outside ASTM D4311. Column A of the standard's table covers "
        "{a[0]} to {a[1]}, and column B covers {b[0]} to {b[1]} ({measure}). Check the value.",
        entered=entered,
        measure=measure,
        a=limits["A"],
        b=limits["B"],
    )
    advice = "If the density is not in g/mL, enter its unit."
    raise OutsideMethod(sentences(problem, advice if isinstance(entered, Density) else None))
