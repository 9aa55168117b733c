"""The family of custom products (D1555 4.3, D1555M 4.4): density as a fitted polynomial."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise
from typing import NamedTuple

from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import as_decimal, round_to
from daq.methods.vcf import d1555
from daq.methods.vcf.aromatics import AROMATICS, Aromatic
from daq.methods.vcf.family import Basis, Cargo, DefinedProduct
from daq.methods.vcf.table import Factor, evaluate_polynomial
from daq.methods.vcf.units import Scale, Temperature

DEFAULT_DEGREE = 2
MAX_DEGREE = 4  # the highest degree of the standard's own polynomials
_LIQUID_RANGE_G_ML = (Decimal("0.5"), Decimal(2))
_LIQUID_RANGE_C = (Decimal(-150), Decimal(300))
_USUAL_RESIDUAL_G_ML = Decimal("0.0003")  # the reproducibility of ISO 5281
_MAX_RESIDUAL_G_ML = Decimal("0.002")
_BLEND_STEP_C = 5
_BLEND_TOLERANCE_PCT = Decimal("0.1")


class Point(NamedTuple):
    """A density in vacuo at one temperature."""

    temperature_c: Decimal
    density_g_ml: Decimal


@dataclass(frozen=True)
class Curve(DefinedProduct):
    """A custom product, defined by a polynomial that was fitted to its densities."""

    name: str
    polynomial: tuple[Decimal, ...]  # g/mL, in rising powers of °C
    points: tuple[Point, ...]  # in order of rising temperature

    standard_name = "custom"

    def basis(self, cargo: Cargo) -> Basis:
        """Return a cargo's VCF table and its base density, by the rules of ASTM D1555."""
        cargo.reject_aromatic_terms()
        return d1555.calculate_basis(cargo, CustomTable(self, cargo.base))

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1

    def density_g_ml(self, temperature_c: Decimal) -> Decimal:
        """Return the fitted density at a temperature."""
        return evaluate_polynomial(self.polynomial, temperature_c)

    def temperature_range(self, scale: Scale) -> tuple[Decimal, Decimal]:
        """Return the range of the points, rounded inwards to 0.1 degree."""
        first, last = (
            round_to(Temperature(self.points[end].temperature_c, "C").degrees_in(scale), "1e-9")
            for end in (0, -1)
        )
        tenth = Decimal("0.1")
        return first.quantize(tenth, ROUND_CEILING), last.quantize(tenth, ROUND_FLOOR)

    @property
    def residuals_g_ml(self) -> list[Decimal]:
        return [
            density - self.density_g_ml(temperature_c) for temperature_c, density in self.points
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        worst = max(map(abs, self.residuals_g_ml))
        if worst <= _USUAL_RESIDUAL_G_ML:
            return ()
        warning = Message(
            "The curve of {product} deviates from a point by {residual_g_ml} g/mL, which is more "
            "than the expected measurement error ({limit_g_ml} g/mL). Check the densities.",
            product=self.name,
            residual_g_ml=round_to(worst, "0.00001"),
            limit_g_ml=_USUAL_RESIDUAL_G_ML,
        )
        return (warning,)


@dataclass(frozen=True)
class CustomTable:
    """The factors of a custom product for one base temperature."""

    curve: Curve
    base: Temperature
    decimals = 5

    def __post_init__(self) -> None:
        self._require_in_range(self.base, "base temperature")

    @property
    def standard(self) -> str:
        edition = "ASTM D1555M-22" if self.base.scale == "C" else "ASTM D1555-16"
        return f"{edition}, custom product"

    @property
    def formula(self) -> str:
        return f"fitted density at t / fitted density at {self.base}"

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        return self.curve.temperature_range(self.base.scale)

    @property
    def usual_density_g_ml(self) -> tuple[Decimal, Decimal]:
        fitted = self.curve.density_g_ml(self.base.degrees_in("C"))
        return fitted, fitted

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF, with a warning if the curve fits its points poorly."""
        used, notes = d1555.round_temperature(observed, self.base.scale)
        self._require_in_range(used)
        return Factor(used, self.vcf(used), notes, self.curve.warnings)

    def vcf(self, temperature: Temperature) -> Decimal:
        """Evaluate the formula, without rounding or checking the temperature."""
        fitted = self.curve.density_g_ml
        return fitted(temperature.degrees_in("C")) / fitted(self.base.degrees_in("C"))

    def _require_in_range(self, temperature: Temperature, quantity: str = "temperature") -> None:
        first, last = self.temperature_range
        if not first <= temperature.degrees <= last:
            raise OutsideMethod(
                "The {quantity} {temperature} is outside the range of the density curve of "
                "{curve}. The curve covers {first} to {last} °{scale} and is never extrapolated. "
                "Fit a custom product to densities that cover this temperature.",
                quantity=quantity,
                temperature=temperature,
                curve=self.curve.name,
                first=first,
                last=last,
                scale=self.base.scale,
            )


def fit_curve(name: str, points: Sequence[Point], degree: int = DEFAULT_DEGREE) -> Curve:
    """Fit a curve by ordinary least squares. Raises OutsideMethod if the fit is not usable."""
    from numpy.polynomial import Polynomial  # slow to import, and a conversion does not need it

    _require_enough_points(points, degree)
    ordered = tuple(sorted(points))
    temperatures_c, densities_g_ml = ([*map(float, axis)] for axis in zip(*ordered, strict=True))
    terms = Polynomial.fit(temperatures_c, densities_g_ml, degree).convert().coef
    curve = Curve(name, tuple(as_decimal(float(term)) for term in terms), ordered)
    _require_good_fit(curve)
    return curve


def _require_good_fit(curve: Curve) -> None:
    residual_g_ml, worst = max(zip(map(abs, curve.residuals_g_ml), curve.points, strict=True))
    if residual_g_ml > _MAX_RESIDUAL_G_ML:
        raise OutsideMethod(
            "The fitted curve deviates from the density at {temperature_c} °C by {residual_g_ml} "
            "g/mL; the "
            "limit is {limit_g_ml} g/mL. Check the points for a data entry error, and check that "
            "all points are for the same product.",
            temperature_c=round_to(worst.temperature_c, "0.1"),
            residual_g_ml=round_to(residual_g_ml, "0.0001"),
            limit_g_ml=_MAX_RESIDUAL_G_ML,
        )
    first, last = curve.points[0].temperature_c, curve.points[-1].temperature_c
    densities_g_ml = [
        curve.density_g_ml(first + (last - first) * step / 100) for step in range(101)
    ]
    if any(cold - warm < Decimal("1e-12") for cold, warm in pairwise(densities_g_ml)):
        raise OutsideMethod(
            "The fitted density does not fall with rising temperature over the whole range. "
            "Check the points for a data entry error, or fit a curve of a lower degree."
        )


def _require_enough_points(points: Sequence[Point], degree: int) -> None:
    if not 1 <= degree <= MAX_DEGREE:
        raise OutsideMethod(
            "The degree of a curve must be from 1 to {max_degree}, not {degree}.",
            max_degree=MAX_DEGREE,
            degree=degree,
        )
    for point in points:
        require_liquid(point)
    temperatures = len({round_to(point.temperature_c, "0.1") for point in points})
    if temperatures < degree + 2:
        raise OutsideMethod(
            "A curve of degree {degree} needs densities at {required} or more temperatures, so "
            "that a wrong density can be detected. The number of temperatures in your data is "
            "only {count}. Measure the density at more temperatures, and enter those densities "
            "too.",
            degree=degree,
            required=degree + 2,
            count=temperatures,
        )


def require_liquid(point: Point) -> None:
    """Raise OutsideMethod if a point is implausible for a liquid cargo."""
    limits = ((_LIQUID_RANGE_C, "°C"), (_LIQUID_RANGE_G_ML, "g/mL"))
    for value, ((lowest, highest), unit) in zip(point, limits, strict=True):
        if not (value.is_finite() and lowest <= value <= highest):
            raise OutsideMethod(
                "{value:.6g} {unit} is outside the range for liquid cargoes ({lowest} to {highest} "
                "{unit}). Check the value and its unit.",
                value=value,
                unit=unit,
                lowest=lowest,
                highest=highest,
            )


def blend_points(shares_pct: Mapping[Aromatic, Decimal]) -> list[Point]:
    """Calculate a blend's densities as the mean of its components, weighted by volume.

    The points cover the temperatures that are in the tables of all components.
    """
    total_pct = sum(shares_pct.values(), Decimal(0))
    if abs(total_pct - 100) > _BLEND_TOLERANCE_PCT:
        raise OutsideMethod(
            "The shares of the components add up to {total_pct} %, but the total must be 100 ± "
            "{tolerance_pct} %. List every component, in percent by volume.",
            total_pct=total_pct,
            tolerance_pct=_BLEND_TOLERANCE_PCT,
        )
    parts_60f_g_ml = {
        product: component_density_60f_g_ml(product, share_pct) * share_pct / total_pct
        for product, share_pct in shares_pct.items()
        if share_pct
    }
    first = max(product.table_from["C"] for product in parts_60f_g_ml)
    last = min(product.table_to["C"] for product in parts_60f_g_ml)
    between = (
        Decimal(degrees) for degrees in range(int(first), int(last)) if degrees % _BLEND_STEP_C == 0
    )

    def density_g_ml(temperature_c: Decimal) -> Decimal:
        at_f = Temperature(temperature_c, "C").degrees_in("F")
        parts = (
            part * evaluate_polynomial(product.polynomial, at_f)
            for product, part in parts_60f_g_ml.items()
        )
        return sum(parts, Decimal(0))

    return [Point(at, density_g_ml(at)) for at in sorted({first, *between, last})]


def component_density_60f_g_ml(product: Aromatic, share_pct: Decimal) -> Decimal:
    """Return a component's density at 60 °F. Rejects a mixture and a negative share."""
    if share_pct < 0:
        raise OutsideMethod(
            "The share of {product} is {share_pct} %. A share cannot be negative.",
            product=product.name,
            share_pct=share_pct,
        )
    if product.density_60f_g_ml is None:
        pure = ", ".join(name for name, other in AROMATICS.items() if other.density_60f_g_ml)
        raise OutsideMethod(
            "ASTM D1555 lists no density for the mixture {product}. "
            "Use only these components: {pure}.",
            product=product.name,
            pure=pure,
        )
    return product.density_60f_g_ml
