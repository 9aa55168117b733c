"""The products of ASTM D1555-16 and D1555M-22, with the constants that those standards give."""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods.vcf.units import Scale


@dataclass(frozen=True, eq=False)
class Aromatic:
    name: str
    polynomial: tuple[Decimal, ...]  # VCF to 60 °F, in rising powers of °F
    divisors: dict[Decimal, Decimal]  # by °C base: D1555M, Table 3
    table_from: dict[Scale, Decimal]  # the printed table's first row
    table_to: dict[Scale, Decimal]
    # A mixture has none of these three.
    freezing: dict[Scale, Decimal] | None
    density_60f_g_ml: Decimal | None
    min_purity_pct: Decimal | None

    def span(self, scale: Scale) -> tuple[Decimal, Decimal]:
        return self.table_from[scale], self.table_to[scale]


def _product(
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
    """Divisors are for 15 and 20 °C. A pair of temperatures is °C and °F, each as printed."""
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
    _product(
        "benzene", "1.038382492 -0.00062307 -2.8505e-7 1.2692e-10",
        divisors="1.00066 0.99474", freezing="5.6 42.0", density_60f="0.88373", purity="95",
        table_from="6 43",
    ),
    _product(
        "cumene", "1.032401114 -0.00053445 -9.5067e-8 3.6272e-11",
        divisors="1.00055 0.99563", freezing="-96.1 -140.9", density_60f="0.86538", purity="95",
    ),
    _product(
        "cyclohexane", "1.039337296 -0.00064728 -1.4582e-7 1.03538e-10",
        divisors="1.00066 0.99468", freezing="6.6 43.8", density_60f="0.78265", purity="90",
        table_from="7 44",
    ),
    _product(
        "ethylbenzene", "1.033346632 -0.00055243 8.37035e-10 -1.2692e-9 5.55061e-12",
        divisors="1.00056 0.99550", freezing="-95.0 -139.0", density_60f="0.87077", purity="95",
    ),
    _product(
        "styrene", "1.032227515 -0.00053444 -4.4323e-8",
        divisors="1.00054 0.99568", freezing="-30.6 -23.1", density_60f="0.90979", purity="95",
        table_from="-9 15",
    ),
    _product(
        "toluene", "1.035323647 -0.00058887 2.46508e-9 -7.2802e-12",
        divisors="1.00059 0.99529", freezing="-95.0 -139.0", density_60f="0.87096", purity="95",
        table_from="-20 -5",
    ),
    _product(
        "m-xylene", "1.031887514 -0.00052326 -1.3253e-7 -7.3596e-11",
        divisors="1.00054 0.99567", freezing="-47.9 -54.2", density_60f="0.86784", purity="95",
    ),
    _product(
        "o-xylene", "1.031436449 -0.00052302 -2.5217e-9 -2.1384e-10",
        divisors="1.00053 0.99579", freezing="-25.2 -13.3", density_60f="0.88340", purity="95",
    ),
    _product(
        "p-xylene", "1.032307 -0.00052815 -1.8416e-7 1.89256e-10",
        divisors="1.00054 0.99560", freezing="13.3 55.9", density_60f="0.86456", purity="94",
        table_from="13.5 56", table_to="65.5 150",
    ),
    _product(
        "mixed-xylenes", "1.031887514 -0.00052326 -1.3253e-7 -7.3596e-11",
        divisors="1.00054 0.99567",
    ),
    # These two are named for their boiling ranges, not for the temperature of the liquid.
    _product(
        "aromatics-300-350f", "1.031118 -0.00051827 -3.5109e-9 -1.9836e-11",
        divisors="1.00052 0.99585",
    ),
    _product(
        "aromatics-350-400f", "1.029099 -0.00048287 -3.7692e-8 3.78575e-11",
        divisors="1.00049 0.99610",
    ),
)
# fmt: on

AROMATICS = {product.name: product for product in _PRODUCTS}
