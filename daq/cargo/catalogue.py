"""Describe the products, for a list or a form."""

from collections.abc import Iterable
from typing import NotRequired

from typing_extensions import TypedDict

from daq.methods.vcf.correction_factor import FactorProduct
from daq.methods.vcf.custom import Curve
from daq.methods.vcf.family import DefinedProduct, Product
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.units import Scale


class ProductView(TypedDict):
    """A product, with the temperature range of its VCF table. The range is empty if it has none."""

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


class CustomProductView(TypedDict):
    """A custom product. The factor is in g/mL per °C. A curve is in g/mL and powers of °C."""

    name: str
    range_c: list[str]
    correction_factor: str | None
    source: str | None
    polynomial: NotRequired[list[float]]
    points: NotRequired[list[CurvePoint]]
    warnings: list[str]


def product_views(custom: Iterable[DefinedProduct] = ()) -> list[ProductView]:
    """Return the standard products, followed by the custom products."""
    return [_product_view(product) for product in (*STANDARD_PRODUCTS.values(), *custom)]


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


def custom_product_view(product: DefinedProduct) -> CustomProductView:
    """Return a custom product's factor, or its polynomial, points and residuals, as JSON."""
    view: CustomProductView = {
        "name": product.name,
        "range_c": _temperature_range(product, "C"),
        "correction_factor": None,
        "source": None,
        "warnings": list(product.warnings),
    }
    if isinstance(product, FactorProduct):
        view["correction_factor"] = f"{product.correction_factor_g_ml_per_c:f}"
        view["source"] = product.source
    elif isinstance(product, Curve):
        view["polynomial"] = [float(term) for term in product.polynomial]
        view["points"] = [
            {
                "temperature_c": float(at),
                "density_g_ml": float(g_ml),
                "residual_g_ml": float(residual),
            }
            for (at, g_ml), residual in zip(product.points, product.residuals_g_ml, strict=True)
        ]
    return view
