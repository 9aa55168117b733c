"""The products, the limits and the three tables of factors of ISO 5281:1980."""

import csv
from collections import defaultdict
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.interpolation import Points, interpolate
from daq.methods.rounding import round_to
from daq.methods.vcf.product_names import find_by_trade_name

# Stored with each result. Any change to the arithmetic needs an additional version.
VERSION = "iso5281-1980/1"

BATH_WAIT_S = 600  # "about 10 min"
BALANCE_WAIT_S = 900
REPORTED_TO = "0.0001"


class Precision(NamedTuple):
    """A method's repeatability limit r and reproducibility limit R."""

    repeatability_g_ml: Decimal
    reproducibility_g_ml: Decimal


PRECISION = {
    "pycnometer": Precision(Decimal("0.0002"), Decimal("0.0003")),
    "hydrometer": Precision(Decimal("0.0003"), Decimal("0.00045")),
}

# The pure products' densities at 20 °C, from ASTM D1555M. A mixture lies between its isomers.
USUAL_DENSITY_G_ML = {
    "benzene": (0.87908, 0.87908),
    "toluene": (0.86686, 0.86686),
    "o-xylene": (0.87968, 0.87968),
    "m-xylene": (0.86408, 0.86408),
    "p-xylene": (0.86076, 0.86076),
    "mixed-xylenes": (0.86076, 0.87968),
}
PRODUCTS = tuple(USUAL_DENSITY_G_ML)
_P_XYLENE_FREEZES_C = Decimal("13.3")


def product_named(name: str) -> str:
    """Return a product's standard name, or raise OutsideMethod if ISO 5281 does not cover it."""
    product = find_by_trade_name(name)
    if product is None or product.name not in PRODUCTS:
        raise OutsideMethod(
            "ISO 5281 does not cover {name!r}. It covers {products}.",
            name=name,
            products=", ".join(PRODUCTS),
        )
    return product.name


def recorded_temperature_c(corrected_c: Decimal) -> Decimal:
    """Round a temperature to 0.1 °C, as ISO 5281 records it."""
    return round_to(corrected_c, "0.1")


def thermometer_limit_c(temperature_c: Decimal) -> Decimal:
    """Return the largest thermometer error that the annex of ISO 5281 permits.

    The type for 15 to 45 °C may have a larger error than the type for lower temperatures.
    """
    return Decimal("0.4") if temperature_c >= 15 else Decimal("0.2")


def m1(temperature_c: Decimal) -> Decimal:
    """Return the factor M1: the volume in mL at 20 °C per gram of water weighed in air."""
    return _interpolate_factor("m1", "water", temperature_c)


def m2(product: str, temperature_c: Decimal) -> Decimal:
    """Return the factor M2, which converts a pycnometer's result to 20 °C."""
    return _interpolate_factor("m2", product, temperature_c)


def m3(product: str, temperature_c: Decimal) -> Decimal:
    """Return the factor M3, which converts a hydrometer's reading to 20 °C."""
    return _interpolate_factor("m3", product, temperature_c)


@lru_cache(maxsize=10_000)
def _interpolate_factor(table: str, liquid: str, temperature_c: Decimal) -> Decimal:
    if liquid == "p-xylene" and temperature_c <= _P_XYLENE_FREEZES_C:
        raise OutsideMethod(
            "p-Xylene freezes at {freezing_c} °C, and the temperature is {temperature_c} °C. "
            "Warm the bath.",
            freezing_c=_P_XYLENE_FREEZES_C,
            temperature_c=temperature_c,
        )
    column = table_columns(table)["xylene" if "xylene" in liquid else liquid]
    return interpolate(column, temperature_c, covering="the temperatures of ISO 5281 in °C")


def table_text(table: str) -> str:
    """Return the CSV text of the table "m1", "m2" or "m3"."""
    return (Path(__file__).parent / "tables" / f"iso5281-{table}.csv").read_text("ascii")


@cache
def table_columns(table: str) -> dict[str, Points]:
    """Return a table's pairs of temperature and factor, by liquid."""
    by_liquid = defaultdict(list)
    _, *rows = csv.reader(table_text(table).splitlines())
    for *product, temperature_c, factor, _origin in rows:
        by_liquid[product[0] if product else "water"].append(
            (Decimal(temperature_c), Decimal(factor))
        )
    return dict(by_liquid)
