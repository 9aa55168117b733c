"""ASTM D1555 (60 °F) and D1555M (°C): the VCF of aromatics and cyclohexane."""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf.aromatics import Aromatic
from daq.methods.vcf.table import Factor, entered, evaluate
from daq.methods.vcf.units import BASE_60F, Temperature, require_number

# Ours, for the plausibility check only: a mixture's lightest and heaviest usual component.
_MIXTURES_60F_G_ML = {
    "mixed-xylenes": ("0.86456", "0.88340"),
    "aromatics-300-350f": ("0.86", "0.90"),
    "aromatics-350-400f": ("0.86", "0.93"),
}


@dataclass(frozen=True)
class AromaticTable:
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
                "The 2009 edition has only the 60 °F base, not {base}. "
                "Use the base 60F, or the current edition.",
                base=self.base,
            )
        if self.base.scale == "F":
            raise OutsideMethod(
                "The only °F base of ASTM D1555 is 60 °F, not {base}. Give any other base in °C.",
                base=self.base,
            )
        self._require_liquid(self.base, "the base ")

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
        return f"P(1.8 t + 32) / P({self.base.on('F'):f}), the exact base of equation 1"

    @property
    def span(self) -> tuple[Decimal, Decimal]:
        return self.product.span(self.base.scale)

    @property
    def usual_density_g_ml(self) -> tuple[Decimal, Decimal]:
        """The least and the most that the product is expected to have at the base."""
        pure = self.product.density_60f_g_ml
        least, most = (pure, pure) if pure else map(Decimal, _MIXTURES_60F_G_ML[self.product.name])
        to_base = self._polynomial(self.base)
        return least * to_base, most * to_base

    def factor(self, observed: Temperature) -> Factor:
        used, notes = entered(observed, self.base.scale)
        self._require_liquid(used)
        first_row = Temperature(self.product.table_from[used.scale], used.scale)
        warnings: tuple[str, ...] = ()
        if used.degrees < first_row.degrees:
            warnings = (f"{used} is below the printed table, which starts at {first_row}.",)
        return Factor(used, self.vcf(used), notes, warnings)

    def vcf(self, temperature: Temperature) -> Decimal:
        """The formula alone: the temperature is neither rounded nor checked."""
        to_60f = self._polynomial(temperature)
        if self.base.scale == "F":
            return round_to(to_60f, "0.00001") if self.edition_2009 else to_60f
        return to_60f / (self._printed_divisor or self._polynomial(self.base))

    @property
    def _printed_divisor(self) -> Decimal | None:
        # Equation 1 divides by the full P(base), but the standard's examples and tables do not.
        return None if self.exact_base else self.product.divisors.get(self.base.degrees)

    def _polynomial(self, temperature: Temperature) -> Decimal:
        return evaluate(self.product.polynomial, temperature.on("F"))

    def _require_liquid(self, temperature: Temperature, role: str = "") -> None:
        product, scale = self.product, temperature.scale
        if temperature.degrees > product.table_to[scale]:
            fault = f"above {product.table_to[scale]} °{scale}, the limit of {self.standard} for"
        elif product.freezing and temperature.degrees < product.freezing[scale]:
            fault = f"below {product.freezing[scale]} °{scale}, the freezing point of"
        elif not product.freezing and temperature.degrees < product.table_from[scale]:
            fault = f"below {product.table_from[scale]} °{scale}, the limit of {self.standard} for"
        else:
            return
        raise OutsideMethod(
            f"{role.capitalize()}{temperature} is {fault} {product.name}. "
            "Check the temperature and its scale."
        )


def require_purity(product: Aromatic, purity_pct: Decimal) -> None:
    require_number(purity_pct, "purity")
    if not 0 < purity_pct <= 100:
        raise OutsideMethod(
            "A purity is a percentage above 0 and up to 100, not {purity_pct}.",
            purity_pct=purity_pct,
        )
    if product.min_purity_pct and purity_pct < product.min_purity_pct:
        raise OutsideMethod(
            "The constants of {product} hold from {min_purity_pct} % purity, and "
            "{purity_pct} % is less. Make a custom product with `pycnolab product fit` or "
            "`pycnolab product blend`.",
            product=product.name,
            min_purity_pct=product.min_purity_pct,
            purity_pct=purity_pct,
        )
