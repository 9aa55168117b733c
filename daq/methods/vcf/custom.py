"""Custom products (D1555 4.3, D1555M 4.4): density regressed on temperature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise
from typing import NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import as_decimal, round_to
from daq.methods.vcf.aromatics import AROMATICS, Aromatic
from daq.methods.vcf.table import Factor, entered, evaluate
from daq.methods.vcf.units import Scale, Temperature

DEFAULT_DEGREE = 2
MAX_DEGREE = 4  # as the standard's own polynomials
_LIQUIDS_G_ML = (Decimal("0.5"), Decimal(2))
_LIQUIDS_C = (Decimal(-150), Decimal(300))
_POOR_FIT_G_ML = Decimal("0.0003")  # the reproducibility of ISO 5281
_NO_FIT_G_ML = Decimal("0.002")
_BLEND_STEP_C = 5
_BLEND_TOTAL_SLACK_PCT = Decimal("0.1")


class Point(NamedTuple):
    temperature_c: Decimal
    density_g_ml: Decimal


@dataclass(frozen=True)
class Curve:
    """A custom product."""

    name: str
    polynomial: tuple[Decimal, ...]  # g/mL, in rising powers of °C
    points: tuple[Point, ...]  # from cold to warm

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1

    def density_g_ml(self, temperature_c: Decimal) -> Decimal:
        return evaluate(self.polynomial, temperature_c)

    def span(self, scale: Scale) -> tuple[Decimal, Decimal]:
        """The first and last tenth of a degree that the points cover."""
        first, last = (
            round_to(Temperature(self.points[end].temperature_c, "C").on(scale), "1e-9")
            for end in (0, -1)
        )
        tenth = Decimal("0.1")
        return first.quantize(tenth, ROUND_CEILING), last.quantize(tenth, ROUND_FLOOR)

    @property
    def residuals_g_ml(self) -> list[Decimal]:
        return [density - self.density_g_ml(at) for at, density in self.points]

    @property
    def warnings(self) -> tuple[str, ...]:
        worst = max(map(abs, self.residuals_g_ml))
        if worst <= _POOR_FIT_G_ML:
            return ()
        return (
            f"The curve of {self.name} misses a point by {round_to(worst, '0.00001')} g/mL, more "
            f"than a measurement should ({_POOR_FIT_G_ML}). Check its data.",
        )


@dataclass(frozen=True)
class CustomTable:
    curve: Curve
    base: Temperature
    decimals = 5

    def __post_init__(self) -> None:
        self._require_covered(self.base, "The base ")

    @property
    def standard(self) -> str:
        edition = "ASTM D1555M-22" if self.base.scale == "C" else "ASTM D1555-16"
        return f"{edition}, custom product"

    @property
    def formula(self) -> str:
        return f"fitted density at t / fitted density at {self.base}"

    @property
    def span(self) -> tuple[Decimal, Decimal]:
        return self.curve.span(self.base.scale)

    @property
    def usual_density_g_ml(self) -> tuple[Decimal, Decimal]:
        fitted = self.curve.density_g_ml(self.base.on("C"))
        return fitted, fitted

    def factor(self, observed: Temperature) -> Factor:
        used, notes = entered(observed, self.base.scale)
        self._require_covered(used)
        return Factor(used, self.vcf(used), notes, self.curve.warnings)

    def vcf(self, temperature: Temperature) -> Decimal:
        """The formula alone: the temperature is neither rounded nor checked."""
        fitted = self.curve.density_g_ml
        return fitted(temperature.on("C")) / fitted(self.base.on("C"))

    def _require_covered(self, temperature: Temperature, role: str = "") -> None:
        first, last = self.span
        if not first <= temperature.degrees <= last:
            raise OutsideMethod(
                "{role}{temperature} is outside the curve of {curve}, which runs from "
                "{first} to {last} °{scale} and is never extrapolated. "
                "Fit a product from densities that cover it.",
                role=role,
                temperature=temperature,
                curve=self.curve.name,
                first=first,
                last=last,
                scale=self.base.scale,
            )


def fit(name: str, points: Sequence[Point], degree: int = DEFAULT_DEGREE) -> Curve:
    """Ordinary least squares."""
    from numpy.polynomial import Polynomial  # slow to import, and a conversion does not need it

    _require_enough(points, degree)
    ordered = tuple(sorted(points))
    temperatures_c, densities_g_ml = ([*map(float, axis)] for axis in zip(*ordered, strict=True))
    terms = Polynomial.fit(temperatures_c, densities_g_ml, degree).convert().coef
    curve = Curve(name, tuple(as_decimal(float(term)) for term in terms), ordered)
    _require_sound(curve)
    return curve


def _require_sound(curve: Curve) -> None:
    miss_g_ml, worst = max(zip(map(abs, curve.residuals_g_ml), curve.points, strict=True))
    if miss_g_ml > _NO_FIT_G_ML:
        raise OutsideMethod(
            f"The curve misses the point at {round_to(worst.temperature_c, '0.1')} °C by "
            f"{round_to(miss_g_ml, '0.0001')} g/mL; the limit is {_NO_FIT_G_ML}. Check the points "
            "for a slip, and that all are of one product."
        )
    first, last = curve.points[0].temperature_c, curve.points[-1].temperature_c
    along = [curve.density_g_ml(first + (last - first) * step / 100) for step in range(101)]
    if any(cold - warm < Decimal("1e-12") for cold, warm in pairwise(along)):
        raise OutsideMethod(
            "The fitted density does not fall all the way as the temperature rises, as a cargo's "
            "must. Check the points for a slip, or fit a lower degree."
        )


def _require_enough(points: Sequence[Point], degree: int) -> None:
    if not 1 <= degree <= MAX_DEGREE:
        raise OutsideMethod(
            "A curve's degree is from 1 to {max_degree}, not {degree}.",
            max_degree=MAX_DEGREE,
            degree=degree,
        )
    for point in points:
        require_liquid(point)
    temperatures = len({round_to(point.temperature_c, "0.1") for point in points})
    if temperatures < degree + 2:
        raise OutsideMethod(
            f"A curve of degree {degree} needs densities at {degree + 2} or more temperatures, so "
            f"that its residuals can show a fault; there are {temperatures}. Measure more."
        )


def require_liquid(point: Point) -> None:
    limits = ((_LIQUIDS_C, "°C"), (_LIQUIDS_G_ML, "g/mL"))
    for value, ((least, most), unit) in zip(point, limits, strict=True):
        if not (value.is_finite() and least <= value <= most):
            raise OutsideMethod(
                "{value:.6g} {unit} is outside {least} to {most} {unit}, where liquid cargoes "
                "lie. Check the value and its unit.",
                value=value,
                unit=unit,
                least=least,
                most=most,
            )


def blend_points(shares_pct: Mapping[Aromatic, Decimal]) -> list[Point]:
    """A blend's densities: its components', weighted by volume, where all their tables reach."""
    total_pct = sum(shares_pct.values(), Decimal(0))
    if abs(total_pct - 100) > _BLEND_TOTAL_SLACK_PCT:
        raise OutsideMethod(
            "The shares add up to {total_pct} %, not 100 (within {blend_total_slack_pct}). "
            "List every component, in percent by volume.",
            total_pct=total_pct,
            blend_total_slack_pct=_BLEND_TOTAL_SLACK_PCT,
        )
    parts_60f_g_ml = {
        product: component_density_60f_g_ml(product, share_pct) * share_pct / total_pct
        for product, share_pct in shares_pct.items()
        if share_pct
    }
    first = max(product.table_from["C"] for product in parts_60f_g_ml)
    last = min(product.table_to["C"] for product in parts_60f_g_ml)
    between = (Decimal(t) for t in range(int(first), int(last)) if t % _BLEND_STEP_C == 0)

    def density_g_ml(temperature_c: Decimal) -> Decimal:
        at_f = Temperature(temperature_c, "C").on("F")
        parts = (part * evaluate(p.polynomial, at_f) for p, part in parts_60f_g_ml.items())
        return sum(parts, Decimal(0))

    return [Point(at, density_g_ml(at)) for at in sorted({first, *between, last})]


def component_density_60f_g_ml(product: Aromatic, share_pct: Decimal) -> Decimal:
    if share_pct < 0:
        raise OutsideMethod(
            "The share of {product} is {share_pct} %; none can be negative.",
            product=product.name,
            share_pct=share_pct,
        )
    if product.density_60f_g_ml is None:
        pure = ", ".join(name for name, other in AROMATICS.items() if other.density_60f_g_ml)
        raise OutsideMethod(
            "{product} is a mixture, with no tabled density. A blend is made of {pure}.",
            product=product.name,
            pure=pure,
        )
    return product.density_60f_g_ml
