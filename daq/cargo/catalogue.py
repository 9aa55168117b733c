"""Describe the products that can be converted, for a list or a form."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from daq.methods.vcf.custom import Curve
from daq.methods.vcf.family import Product
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.units import Scale


class ProductView(TypedDict):
    """A product, with the temperature range of its VCF table."""

    name: str
    standard: str
    range_c: list[str]
    range_f: list[str]
    min_purity_pct: str | None
    other_names: list[str]


class CurvePoint(TypedDict):
    """A density that a curve was fitted to, and its deviation from the curve."""

    temperature_c: float
    density_g_ml: float
    residual_g_ml: float


class CurveView(TypedDict):
    """A custom product. The polynomial gives g/mL, in rising powers of °C."""

    name: str
    range_c: list[str]
    polynomial: list[float]
    points: list[CurvePoint]
    warnings: list[str]


def product_views(curves: Iterable[Curve] = ()) -> list[ProductView]:
    """Return the standard products, followed by the custom products."""
    return [_product_view(product) for product in (*STANDARD_PRODUCTS.values(), *curves)]


def _product_view(product: Product) -> ProductView:
    min_purity_pct = product.min_purity_pct
    return {
        "name": product.name,
        "standard": product.standard_name,
        "range_c": _temperature_range(product, "C"),
        "range_f": _temperature_range(product, "F"),
        "min_purity_pct": None if min_purity_pct is None else f"{min_purity_pct:f}",
        "other_names": list(product.other_names),
    }


def _temperature_range(product: Product, scale: Scale) -> list[str]:
    return [f"{limit:f}" for limit in product.temperature_range(scale)]


def curve_view(curve: Curve) -> CurveView:
    """Return a custom product's polynomial, points and residuals as JSON."""
    return {
        "name": curve.name,
        "range_c": _temperature_range(curve, "C"),
        "polynomial": [float(term) for term in curve.polynomial],
        "points": [
            {
                "temperature_c": float(at),
                "density_g_ml": float(density_g_ml),
                "residual_g_ml": float(residual),
            }
            for (at, density_g_ml), residual in zip(curve.points, curve.residuals_g_ml, strict=True)
        ],
        "warnings": list(curve.warnings),
    }
