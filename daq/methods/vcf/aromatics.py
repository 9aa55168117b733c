"""The product family of ASTM D1555-16 and D1555M-22: aromatic hydrocarbons and cyclohexane."""

from dataclasses import dataclass
from decimal import Decimal

from daq.messages import Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf import d1555
from daq.methods.vcf.family import Basis, Cargo, StandardProduct
from daq.methods.vcf.table import Factor, evaluate_polynomial
from daq.methods.vcf.units import BASE_20C, BASE_60F, Density, Scale, Temperature, require_number
from daq.methods.vcf.weight import BaseDensity

_USUAL_MARGIN_G_ML = 0.002  # more than the impurities of a commercial grade explain
_MAX_TEMPERATURE_ROUNDING_C = Decimal("0.02")
# The lightest and the heaviest usual component of each mixture. The standard does not specify
# these densities, and only the plausibility checks use them.
_MIXTURES_60F_G_ML = {
    "mixed-xylenes": ("0.86456", "0.88340"),
    "aromatics-300-350f": ("0.86", "0.90"),
    "aromatics-350-400f": ("0.86", "0.93"),
}
_ABOVE_TABLE = (
    "The {quantity} {temperature} is above {limit}, the limit of {standard} for {product}."
)
_BELOW_TABLE = (
    "The {quantity} {temperature} is below {limit}, the limit of {standard} for {product}."
)
_BELOW_FREEZING = "The {quantity} {temperature} is below {limit}, the freezing point of {product}."
_OTHER_NAMES = {
    "benzene": ("benzol", "BZ"),
    "cumene": ("isopropylbenzene", "cumol"),
    "ethylbenzene": ("EB",),
    "styrene": ("styrene monomer", "SM", "styrol", "vinylbenzene"),
    "toluene": ("toluol", "methylbenzene", "TOL"),
    "m-xylene": ("meta-xylene", "m-xylol", "1,3-dimethylbenzene"),
    "o-xylene": ("ortho-xylene", "OX", "o-xylol", "1,2-dimethylbenzene"),
    "p-xylene": ("para-xylene", "PX", "p-xylol", "1,4-dimethylbenzene"),
    # In trade, MX means either mixed xylenes or m-xylene. Both have the same constants, and the
    # density range of the mixture includes m-xylene.
    "mixed-xylenes": ("mixed xylene", "xylene", "xylenes", "xylol", "MX"),
    "aromatics-300-350f": ("aromatics 300-350", "300-350F aromatics", "aromatics 148.9-176.7C"),
    "aromatics-350-400f": ("aromatics 350-400", "350-400F aromatics", "aromatics 176.7-204.4C"),
}


@dataclass(frozen=True, eq=False)
class Aromatic(StandardProduct):
    """A product that ASTM D1555 lists, with the standard's constants."""

    storage = "ambient"
    name: str
    polynomial: tuple[Decimal, ...]  # VCF to 60 °F, in rising powers of °F
    divisors: dict[Decimal, Decimal]  # by base temperature in °C: D1555M, Table 3
    table_from: dict[Scale, Decimal]  # the first row of the printed table
    table_to: dict[Scale, Decimal]
    # These three are None for a mixture.
    freezing: dict[Scale, Decimal] | None
    density_60f_g_ml: Decimal | None
    min_purity_pct: Decimal | None

    standard_name = "D1555, D1555M"
    density_standards = "ASTM D1555M-22", "ASTM D1555-16"

    @property
    def other_names(self) -> tuple[str, ...]:
        return _OTHER_NAMES.get(self.name, ())

    @property
    def freezing_point_c(self) -> Decimal | None:
        return self.freezing["C"] if self.freezing else None

    def temperature_range(self, scale: Scale) -> tuple[Decimal, Decimal]:
        """Return the range of the printed table."""
        return self.table_from[scale], self.table_to[scale]

    def basis(self, cargo: Cargo) -> Basis:
        """Return a cargo's VCF table and its density at the base temperature.

        The 2009 edition uses the pure product's density by default.
        """
        if cargo.purity_pct is not None:
            self._require_purity(cargo.purity_pct)
        table = AromaticTable(self, cargo.base, cargo.edition_2009, cargo.exact_base)
        if cargo.edition_2009 and cargo.density is None and self.density_60f_g_ml:
            note = Message(
                "No density was entered, so the 2009 edition uses the density of the pure product "
                "({density_g_ml} g/mL).",
                density_g_ml=self.density_60f_g_ml,
            )
            return Basis(table, BaseDensity.of(self.density_60f_g_ml, "F", True), True, (note,))
        return d1555.calculate_basis(cargo, table)

    def convert_density(self, density_g_ml: float, start: Temperature, end: Temperature) -> float:
        """Convert a density by D1555M, without rounding the temperatures."""
        table = self._table_to_20c
        table.factor(start), table.factor(end)  # only to check the limits
        return density_g_ml * float(table.vcf(end) / table.vcf(start))

    def cargo_density(self, measured: Density, at_20c_g_ml: Decimal | None) -> Density | None:
        """Select the measured density, or the density at 20 °C if rounding would matter.

        D1555 rounds every temperature to 0.1 degree.
        """
        if at_20c_g_ml is None:
            return None
        temperature_c = (measured.at or BASE_20C).degrees
        if abs(temperature_c - round_to(temperature_c, "0.1")) <= _MAX_TEMPERATURE_ROUNDING_C:
            return measured
        return Density(at_20c_g_ml, at=BASE_20C)

    def expansion_g_ml_per_c(self, density_g_ml: float) -> float:
        """Return the decrease in density from 20 °C to 21 °C."""
        return density_g_ml * float(1 - self._table_to_20c.vcf(Temperature(Decimal(21), "C")))

    def usual_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return the density range of commercial grades."""
        table = self._table_to_20c
        lowest, highest = table.usual_density_g_ml
        vcf = table.vcf(Temperature(temperature_c, "C"))
        return float(lowest * vcf) - _USUAL_MARGIN_G_ML, float(highest * vcf) + _USUAL_MARGIN_G_ML

    def possible_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return the usual range, widened by more than any permitted impurity explains."""
        lowest, highest = self.usual_range_g_ml(temperature_c)
        margin_g_ml = float(d1555.MAX_DEVIATION_G_ML)
        return lowest - margin_g_ml, highest + margin_g_ml

    @property
    def _table_to_20c(self) -> "AromaticTable":
        return AromaticTable(self, BASE_20C, exact_base=True)

    def _require_purity(self, purity_pct: Decimal) -> None:
        require_number(purity_pct, "purity")
        if not 0 < purity_pct <= 100:
            raise OutsideMethod(
                "The purity ({purity_pct}) must be a percentage above 0 and up to 100.",
                purity_pct=purity_pct,
            )
        if self.min_purity_pct and purity_pct < self.min_purity_pct:
            raise OutsideMethod(
                "The volume correction constants for {product} require at least {min_purity_pct} % "
                "purity, but the "
                "purity is {purity_pct} %. Create a custom product from measured densities or "
                "from the composition.",
                suggest(Operation.FIT_PRODUCT),
                product=self.name,
                min_purity_pct=self.min_purity_pct,
                purity_pct=purity_pct,
            )


@dataclass(frozen=True)
class AromaticTable:
    """The factors of one listed product for one base temperature."""

    product: Aromatic
    base: Temperature
    edition_2009: bool = False
    exact_base: bool = False
    decimals = 5

    def __post_init__(self) -> None:
        if self.base == BASE_60F:
            return
        if self.edition_2009:
            raise OutsideMethod(
                "The 2009 edition of ASTM D1555 has only the 60 °F base temperature, not {base}. "
                "Use 60F as the base temperature, or use the current edition.",
                base=self.base,
            )
        if self.base.scale == "F":
            raise OutsideMethod(
                "The only °F base temperature of ASTM D1555 is 60 °F, not {base}. "
                "Enter any other base temperature in °C.",
                base=self.base,
            )
        self._require_liquid(self.base, "base temperature")

    @property
    def standard(self) -> str:
        if self.base.scale == "C":
            return "ASTM D1555M-22"
        return "ASTM D1555-09" if self.edition_2009 else "ASTM D1555-16"

    @property
    def formula(self) -> str:
        if self.base.scale == "F":
            return "P(t), to 5 decimals" if self.edition_2009 else "P(t)"
        if divisor := self._printed_divisor:
            return f"P(1.8 t + 32) / {divisor}, the divisor of Table 3"
        return f"P(1.8 t + 32) / P({self.base.degrees_in('F'):f}), the exact base of equation 1"

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        return self.product.temperature_range(self.base.scale)

    @property
    def usual_density_g_ml(self) -> tuple[Decimal, Decimal]:
        """The lowest and the highest expected density at the base temperature."""
        pure = self.product.density_60f_g_ml
        lowest, highest = (
            (pure, pure) if pure else map(Decimal, _MIXTURES_60F_G_ML[self.product.name])
        )
        to_base = self._vcf_to_60f(self.base)
        return lowest * to_base, highest * to_base

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF, with a warning if the temperature is below the printed table."""
        used, notes = d1555.round_temperature(observed, self.base.scale)
        self._require_liquid(used)
        first_row = Temperature(self.product.table_from[used.scale], used.scale)
        warnings: tuple[str, ...] = ()
        if used.degrees < first_row.degrees:
            template = (
                "The temperature {used} is below the standard's printed table, which "
                "starts at {first_row}."
            )
            warnings = (Message(template, used=used, first_row=first_row),)
        return Factor(used, self.vcf(used), notes, warnings)

    def vcf(self, temperature: Temperature) -> Decimal:
        """Evaluate the formula, without rounding or checking the temperature."""
        to_60f = self._vcf_to_60f(temperature)
        if self.base.scale == "F":
            return round_to(to_60f, "0.00001") if self.edition_2009 else to_60f
        return to_60f / (self._printed_divisor or self._vcf_to_60f(self.base))

    @property
    def _printed_divisor(self) -> Decimal | None:
        # Equation 1 divides by the full P(base), but the standard's examples and tables do not.
        return None if self.exact_base else self.product.divisors.get(self.base.degrees)

    def _vcf_to_60f(self, temperature: Temperature) -> Decimal:
        return evaluate_polynomial(self.product.polynomial, temperature.degrees_in("F"))

    def _require_liquid(self, temperature: Temperature, quantity: str = "temperature") -> None:
        product, scale = self.product, temperature.scale
        lowest, highest = (product.freezing or product.table_from)[scale], product.table_to[scale]
        if lowest <= temperature.degrees <= highest:
            return
        if temperature.degrees > highest:
            limit, template = highest, _ABOVE_TABLE
        else:
            limit, template = lowest, _BELOW_FREEZING if product.freezing else _BELOW_TABLE
        problem = Message(
            template,
            quantity=quantity,
            temperature=temperature,
            limit=Temperature(limit, scale),
            standard=self.standard,
            product=product.name,
        )
        raise OutsideMethod(sentences(problem, "Check the temperature and its unit (°C or °F)."))


def _build_product(
    name: str,
    polynomial: str,
    *,
    divisors: str,
    table_from: str = "-15 5",
    table_to: str = "60 140",
    freezing: str = "",
    density_60f: str = "",
    purity: str = "",
) -> Aromatic:
    """Build a product from the standard's constants.

    The divisors are for 15 °C and 20 °C. A pair of temperatures is in °C and °F, as printed.
    """
    at_15c, at_20c = map(Decimal, divisors.split())
    return Aromatic(
        name,
        tuple(map(Decimal, polynomial.split())),
        {Decimal(15): at_15c, Decimal(20): at_20c},
        _by_scale(table_from),
        _by_scale(table_to),
        _by_scale(freezing) if freezing else None,
        Decimal(density_60f) if density_60f else None,
        Decimal(purity) if purity else None,
    )


def _by_scale(pair: str) -> dict[Scale, Decimal]:
    celsius, fahrenheit = map(Decimal, pair.split())
    return {"C": celsius, "F": fahrenheit}


# fmt: off
_PRODUCTS = (
    _build_product(
        "benzene", "1.038382492 -0.00062307 -2.8505e-7 1.2692e-10",
        divisors="1.00066 0.99474", freezing="5.6 42.0", density_60f="0.88373", purity="95",
        table_from="6 43",
    ),
    _build_product(
        "cumene", "1.032401114 -0.00053445 -9.5067e-8 3.6272e-11",
        divisors="1.00055 0.99563", freezing="-96.1 -140.9", density_60f="0.86538", purity="95",
    ),
    _build_product(
        "cyclohexane", "1.039337296 -0.00064728 -1.4582e-7 1.03538e-10",
        divisors="1.00066 0.99468", freezing="6.6 43.8", density_60f="0.78265", purity="90",
        table_from="7 44",
    ),
    _build_product(
        "ethylbenzene", "1.033346632 -0.00055243 8.37035e-10 -1.2692e-9 5.55061e-12",
        divisors="1.00056 0.99550", freezing="-95.0 -139.0", density_60f="0.87077", purity="95",
    ),
    _build_product(
        "styrene", "1.032227515 -0.00053444 -4.4323e-8",
        divisors="1.00054 0.99568", freezing="-30.6 -23.1", density_60f="0.90979", purity="95",
        table_from="-9 15",
    ),
    _build_product(
        "toluene", "1.035323647 -0.00058887 2.46508e-9 -7.2802e-12",
        divisors="1.00059 0.99529", freezing="-95.0 -139.0", density_60f="0.87096", purity="95",
        table_from="-20 -5",
    ),
    _build_product(
        "m-xylene", "1.031887514 -0.00052326 -1.3253e-7 -7.3596e-11",
        divisors="1.00054 0.99567", freezing="-47.9 -54.2", density_60f="0.86784", purity="95",
    ),
    _build_product(
        "o-xylene", "1.031436449 -0.00052302 -2.5217e-9 -2.1384e-10",
        divisors="1.00053 0.99579", freezing="-25.2 -13.3", density_60f="0.88340", purity="95",
    ),
    _build_product(
        "p-xylene", "1.032307 -0.00052815 -1.8416e-7 1.89256e-10",
        divisors="1.00054 0.99560", freezing="13.3 55.9", density_60f="0.86456", purity="94",
        table_from="13.5 56", table_to="65.5 150",
    ),
    _build_product(
        "mixed-xylenes", "1.031887514 -0.00052326 -1.3253e-7 -7.3596e-11",
        divisors="1.00054 0.99567",
    ),
    # These two are named for their boiling ranges, not for the temperature of the liquid.
    _build_product(
        "aromatics-300-350f", "1.031118 -0.00051827 -3.5109e-9 -1.9836e-11",
        divisors="1.00052 0.99585",
    ),
    _build_product(
        "aromatics-350-400f", "1.029099 -0.00048287 -3.7692e-8 3.78575e-11",
        divisors="1.00049 0.99610",
    ),
)
# fmt: on

AROMATICS = {product.name: product for product in _PRODUCTS}
