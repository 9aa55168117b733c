"""Uncertainty budgets, and the worksheet that calculates a budget with the GTC library."""

import math
import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from types import ModuleType
from typing import Any

from daq.methods.rounding import round_significant

# Stored with each certificate. Any change to the model is a new version.
VERSION = "gum-iso5281/1"
VERSION_WITH_ZERO_AND_CREEP = "gum-iso5281/2"
# Follows a model's name if the laboratory's measured precision replaces the random errors.
WITH_SITE_PRECISION = "+site-precision/1"
COVERAGE_PERCENT = 95

# Optional assumptions: the standard deviation of one determination over many days, and its
# degrees of freedom.
SITE_PRECISION, SITE_PRECISION_DOF = "site_precision", "site_precision_dof"

Uncertain = Any  # GTC's uncertain real number; GTC has no type hints
Assumptions = Mapping[str, float]  # standard uncertainties, by the key of their source

_GTC_LOCK = threading.Lock()  # GTC numbers its inputs from one unguarded counter


class Basis(StrEnum):
    """The origin of a standard uncertainty."""

    CERTIFICATE = "certificate"
    DATA = "data"
    DEFAULT = "default"
    LABORATORY = "laboratory"  # a value that the laboratory entered in place of a default


@dataclass(frozen=True)
class Source:
    """One source of uncertainty. `dof` is its number of degrees of freedom."""

    name: str
    standard_uncertainty: float
    unit: str
    basis: Basis = Basis.DEFAULT
    dof: float = math.inf
    key: str | None = None  # identifies a default, whose value comes from the assumptions

    @classmethod
    def within(cls, name: str, half_width: float, unit: str) -> "Source":
        """Return a source with a rectangular distribution (GUM 4.3.7)."""
        return cls(name, half_width / math.sqrt(3), unit)

    def assumed_uncertainty(self, assumptions: Assumptions) -> float:
        """Return the standard uncertainty that applies with these assumptions."""
        return self.standard_uncertainty if self.key is None else assumptions[self.key]


@dataclass(frozen=True)
class Line:
    """One line of an uncertainty budget."""

    source: Source
    contribution: float  # to the result's standard uncertainty, in the result's unit


@dataclass(frozen=True)
class Budget:
    """The uncertainty budget of one result."""

    measurand: str
    value: float
    unit: str
    lines: tuple[Line, ...]  # largest first; they add in quadrature
    standard_uncertainty: float
    effective_dof: float
    coverage_factor: float
    model: str = VERSION

    @property
    def expanded_uncertainty(self) -> float:
        """The unrounded expanded uncertainty U."""
        return self.coverage_factor * self.standard_uncertainty

    @property
    def reported_uncertainty(self) -> Decimal:
        """The expanded uncertainty, rounded to two significant digits."""
        return round_significant(self.expanded_uncertainty, 2)  # GUM 7.2.6


@dataclass(frozen=True)
class Worksheet:
    """The uncertain inputs of one budget.

    Two requests for the same source and occasion return the same error, so the quantities that use
    that error are correlated.
    """

    gtc: ModuleType
    assumptions: Assumptions
    _errors: dict[Source, dict[Hashable, Uncertain]] = field(default_factory=dict)

    def error(self, source: Source, occasion: Hashable = None) -> Uncertain:
        """Return a source's error, whose estimate is zero. Each occasion has a separate error."""
        source = replace(source, standard_uncertainty=source.assumed_uncertainty(self.assumptions))
        errors = self._errors.setdefault(source, {})
        if occasion not in errors:
            errors[occasion] = self.gtc.ureal(0, source.standard_uncertainty, source.dof)
        return errors[occasion]

    @property
    def has_site_precision(self) -> bool:
        """Whether a measured precision replaces the random errors of a determination."""
        return SITE_PRECISION in self.assumptions

    def random_error(self, source: Source, occasion: Hashable) -> Uncertain:
        """Return a determination's random error, or 0 if the measured precision includes it."""
        return 0.0 if self.has_site_precision else self.error(source, occasion)

    def fitted_values(
        self, name: str, unit: str, xs: Sequence[float], ys: Sequence[float], at: Sequence[float]
    ) -> list[Uncertain]:
        """Fit a least-squares line, and return its values at the positions `at`.

        The values together are one source in the budget.
        """
        centre = sum(xs) / len(xs)  # height and slope are uncorrelated about this point
        height, slope = self.gtc.type_a.line_fit([x - centre for x in xs], ys).a_b
        values = [height + slope * (x - centre) for x in at]
        source = Source(name, mean_of(values).u, unit, Basis.DATA, len(xs) - 2)
        self._errors[source] = {"height": height, "slope": slope}
        return values

    def budget(
        self, measurand: str, result: Uncertain, unit: str, percent: float = COVERAGE_PERCENT
    ) -> Budget:
        """Return a result's budget, with a line for each source that contributes to it."""
        lines = [
            Line(
                source,
                math.hypot(*(self.gtc.component(result, error) for error in errors.values())),
            )
            for source, errors in self._errors.items()
        ]
        lines.sort(key=lambda line: -line.contribution)
        return Budget(
            measurand,
            result.x,
            unit,
            tuple(line for line in lines if line.contribution),
            result.u,
            result.df,
            float(self.gtc.reporting.k_factor(result.df, percent)),
        )


def mean_of(values: Sequence[Uncertain]) -> Uncertain:
    """Return the mean of uncertain numbers."""
    return sum(values) / len(values)


@contextmanager
def worksheet(assumptions: Assumptions) -> Iterator[Worksheet]:
    """Provide an empty worksheet. Only one thread at a time can use a worksheet."""
    import GTC  # imported here because it takes a second or two, which would delay every step

    with _GTC_LOCK:
        yield Worksheet(GTC, assumptions)
