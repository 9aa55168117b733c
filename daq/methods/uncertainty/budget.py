"""A budget, and the worksheet on which GTC draws one up."""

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
WITH_ZERO_AND_CREEP = "gum-iso5281/2"
COVERAGE_PERCENT = 95

Uncertain = Any  # GTC's uncertain real number; GTC has no type hints
Assumptions = Mapping[str, float]  # standard uncertainties, by the key of their source

_ONE_AT_A_TIME = threading.Lock()  # GTC numbers its inputs from one unguarded counter


class Basis(StrEnum):
    CERTIFICATE = "certificate"
    DATA = "data"
    DEFAULT = "default"


@dataclass(frozen=True)
class Source:
    """Something that is not known exactly."""

    name: str
    standard_uncertainty: float
    unit: str
    basis: Basis = Basis.DEFAULT
    dof: float = math.inf
    key: str | None = None  # of a default, which the budget's assumptions replace

    @classmethod
    def within(cls, name: str, half_width: float, unit: str) -> "Source":
        """A rectangular distribution (GUM 4.3.7)."""
        return cls(name, half_width / math.sqrt(3), unit)

    def under(self, assumptions: Assumptions) -> float:
        """Return the standard uncertainty that applies with these assumptions."""
        return self.standard_uncertainty if self.key is None else assumptions[self.key]


@dataclass(frozen=True)
class Line:
    source: Source
    contribution: float  # to the result's standard uncertainty, in the result's unit


@dataclass(frozen=True)
class Budget:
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
        return self.coverage_factor * self.standard_uncertainty

    @property
    def reported_uncertainty(self) -> Decimal:
        return round_significant(self.expanded_uncertainty, 2)  # GUM 7.2.6


@dataclass(frozen=True)
class Worksheet:
    """The inputs of one budget. Asking twice for the same error gives the same, so it is shared."""

    gtc: ModuleType
    assumptions: Assumptions
    _errors: dict[Source, dict[Hashable, Uncertain]] = field(default_factory=dict)

    def error(self, source: Source, occasion: Hashable = None) -> Uncertain:
        """The source's error, estimated as zero. Each occasion has one of its own."""
        source = replace(source, standard_uncertainty=source.under(self.assumptions))
        errors = self._errors.setdefault(source, {})
        if occasion not in errors:
            errors[occasion] = self.gtc.ureal(0, source.standard_uncertainty, source.dof)
        return errors[occasion]

    def fitted(
        self, name: str, unit: str, xs: Sequence[float], ys: Sequence[float], at: Sequence[float]
    ) -> list[Uncertain]:
        """The least-squares line's values at some places, which are one source between them."""
        centre = sum(xs) / len(xs)  # about which height and slope are uncorrelated
        height, slope = self.gtc.type_a.line_fit([x - centre for x in xs], ys).a_b
        values = [height + slope * (x - centre) for x in at]
        source = Source(name, mean_of(values).u, unit, Basis.DATA, len(xs) - 2)
        self._errors[source] = {"height": height, "slope": slope}
        return values

    def budget(
        self, measurand: str, result: Uncertain, unit: str, percent: float = COVERAGE_PERCENT
    ) -> Budget:
        lines = [
            Line(source, math.hypot(*(self.gtc.component(result, e) for e in errors.values())))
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
    return sum(values) / len(values)


@contextmanager
def worksheet(assumptions: Assumptions) -> Iterator[Worksheet]:
    import GTC  # takes a second or two, which no step should wait for

    with _ONE_AT_A_TIME:
        yield Worksheet(GTC, assumptions)
