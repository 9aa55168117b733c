"""ASTM D4311/D4311M-15: the VCF of asphalt. Its two unit systems are separate standards."""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf.table import Factor, evaluate
from daq.methods.vcf.units import BASE_15C, BASE_60F, WATER_60F_G_ML, Density, Gravity, Temperature

_POLYNOMIALS = {
    ("C", "A"): ("1.00946841", "-6.33413411e-4", "1.45710416e-7"),
    ("C", "B"): ("1.01080200", "-7.23435153e-4", "2.19965983e-7"),
    ("F", "A"): ("1.02113262", "-3.54898812e-4", "4.49881e-8"),
    ("F", "B"): ("1.02413769", "-4.0641418e-4", "6.79176e-8"),
}
SPANS = {"C": (Decimal(-25), Decimal(275)), "F": (Decimal(0), Decimal(500))}
# Each column's least and greatest value. The standard leaves A open at the heavy end; ours ends
# past natural lake asphalt (about 1400 kg/m3), so that a slip of the unit is caught.
_COLUMNS = {
    "kg/m3": {"A": ("966", "1500"), "B": ("850", "965")},
    "relative density": {"A": ("0.967", "1.500"), "B": ("0.850", "0.966")},
    "API gravity": {"A": ("-37.2", "14.9"), "B": ("15.0", "34.9")},
}


@dataclass(frozen=True)
class Asphalt:
    name = "asphalt"


ASPHALT = Asphalt()


@dataclass(frozen=True)
class AsphaltTable:
    column: str
    base: Temperature
    standard = "ASTM D4311/D4311M-15"
    decimals = 4

    @property
    def formula(self) -> str:
        return f"column {self.column}, to 4 decimals"

    @property
    def span(self) -> tuple[Decimal, Decimal]:
        return SPANS[self.base.scale]

    def factor(self, observed: Temperature) -> Factor:
        scale = self.base.scale
        if observed.scale != scale:
            raise OutsideMethod(
                "ASTM D4311 keeps its °C and °F systems apart, so {observed} cannot be corrected "
                "to {base}. Give a temperature read in °{scale}, or use the other base.",
                observed=observed,
                base=self.base,
                scale=scale,
            )
        first, last = self.span
        if not first <= observed.degrees <= last:
            raise OutsideMethod(
                "{observed} is outside ASTM D4311, which runs from {first} to {last} °{scale}. "
                "Check the temperature and its scale.",
                observed=observed,
                first=first,
                last=last,
                scale=scale,
            )
        polynomial = [Decimal(term) for term in _POLYNOMIALS[scale, self.column]]
        return Factor(observed, round_to(evaluate(polynomial, observed.degrees), "0.0001"))


def choose_table(
    given: Density | Gravity | None, base: Temperature
) -> tuple[AsphaltTable, Decimal | None]:
    """The column for this asphalt, and its density at the base in g/mL where that follows."""
    if base not in (BASE_15C, BASE_60F):
        raise OutsideMethod("ASTM D4311 has only the bases 15 °C and 60 °F, not {base}.", base=base)
    if given is None:
        raise OutsideMethod(
            "Asphalt needs a density, a relative density or an API gravity: it decides between "
            "columns A and B of ASTM D4311. Give one, such as 1015kg/m3."
        )
    if isinstance(given, Gravity):
        return _by_gravity(given, base)
    if given.at and given.at != base:
        return _by_density_at(given, on_the_scale_of(base, given.at), base)
    return AsphaltTable(_column_of_density(given.g_ml, base, given), base), given.g_ml


def on_the_scale_of(base: Temperature, at: Temperature) -> Temperature:
    """For the temperature of a density, which a lab may give in °C whatever the cargo's system."""
    if at.scale == base.scale:
        return at
    return Temperature(round_to(at.on(base.scale), "0.001").normalize(), base.scale)


def _by_gravity(given: Gravity, base: Temperature) -> tuple[AsphaltTable, Decimal | None]:
    table = AsphaltTable(_column(given.amount, given.unit, given), base)
    if base != BASE_60F:
        return table, None
    relative = given.amount
    if given.unit == "API gravity":
        relative = Decimal("141.5") / (Decimal("131.5") + given.amount)
    return table, relative * WATER_60F_G_ML


def _by_density_at(
    given: Density, at: Temperature, base: Temperature
) -> tuple[AsphaltTable, Decimal]:
    """The column depends on the density at the base, and that on the column: so try both."""
    tables = AsphaltTable("A", base), AsphaltTable("B", base)
    moved = [(table, given.g_ml / table.factor(at).vcf) for table in tables]
    agreeing = [
        (table, density_g_ml)
        for table, density_g_ml in moved
        if _column_of_density(density_g_ml, base, given) == table.column
    ]
    if len(agreeing) != 1:
        raise OutsideMethod(
            "{given} lies on the border of columns A and B. Give the density at {base}.",
            given=given,
            base=base,
        )
    return agreeing[0]


def _column_of_density(density_g_ml: Decimal, base: Temperature, given: Density) -> str:
    if base == BASE_15C:
        return _column(density_g_ml * 1000, "kg/m3", given)
    return _column(density_g_ml / WATER_60F_G_ML, "relative density", given)


def _column(value: Decimal, measure: str, given: Density | Gravity) -> str:
    for column, (least, most) in _COLUMNS[measure].items():
        # Rounded to the limits' last digit, no value falls between the columns.
        if Decimal(least) <= round_to(value, least) <= Decimal(most):
            return column
    limits = ", ".join(f"column {c} {a} to {b}" for c, (a, b) in _COLUMNS[measure].items())
    raise OutsideMethod(
        f"An asphalt of {given} is outside ASTM D4311 ({measure}: {limits}). Check the value"
        + (", and write its unit unless that is g/mL." if isinstance(given, Density) else ".")
    )
