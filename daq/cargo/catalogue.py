"""The products that can be converted, described for a list or a form."""

from collections.abc import Iterable
from decimal import Decimal

from typing_extensions import TypedDict

from daq.methods.vcf import d4311
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.custom import Curve
from daq.methods.vcf.names import other_names

Span = tuple[Decimal, Decimal]


class ProductView(TypedDict):
    name: str
    standard: str
    range_c: list[str]
    range_f: list[str]
    min_purity_pct: str | None
    other_names: list[str]


class CurvePoint(TypedDict):
    temperature_c: float
    density_g_ml: float
    residual_g_ml: float


class CurveView(TypedDict):
    name: str
    range_c: list[str]
    polynomial: list[float]
    points: list[CurvePoint]
    warnings: list[str]


def products(curves: Iterable[Curve] = ()) -> list[ProductView]:
    """The standards' products, with their printed tables' ranges, and then the custom ones."""
    aromatics = (
        _entry(name, "D1555, D1555M", each.span("C"), each.span("F"), each.min_purity_pct)
        for name, each in AROMATICS.items()
    )
    asphalt = _entry(d4311.ASPHALT.name, "D4311", d4311.SPANS["C"], d4311.SPANS["F"])
    custom = (_entry(curve.name, "custom", curve.span("C"), curve.span("F")) for curve in curves)
    return [*aromatics, asphalt, *custom]


def _entry(
    name: str, standard: str, span_c: Span, span_f: Span, min_purity_pct: Decimal | None = None
) -> ProductView:
    return {
        "name": name,
        "standard": standard,
        "range_c": [f"{end:f}" for end in span_c],
        "range_f": [f"{end:f}" for end in span_f],
        "min_purity_pct": None if min_purity_pct is None else f"{min_purity_pct:f}",
        "other_names": list(other_names(name)),
    }


def curve_as_json(curve: Curve) -> CurveView:
    return {
        "name": curve.name,
        "range_c": [f"{end:f}" for end in curve.span("C")],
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
