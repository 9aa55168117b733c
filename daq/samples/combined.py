"""Determinations by one method, taken together at one temperature."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from daq.methods import products
from daq.methods.replicates import Replicates, combine
from daq.methods.rounding import as_decimal, round_to
from daq.methods.vcf.units import Density
from daq.procedures.determination import Determination
from db.rows import present
from db.schema import DeterminationRow


@dataclass(frozen=True)
class Combined:
    first: Determination  # whose r, R and product hold for all
    replicates: Replicates
    temperature_c: Decimal

    # The rest is only for replicates that agree.

    @property
    def density_g_ml(self) -> Decimal:
        """In vacuo, and unrounded."""
        return present(self.replicates.density_g_ml)

    @property
    def reported_g_ml(self) -> Decimal:
        return round_to(self.density_g_ml, self.first.reported_to)

    @property
    def relative_density(self) -> float:
        return self.first.relative_to_water(float(self.density_g_ml), self.temperature_c)

    def at(self, temperature_c: Decimal) -> Decimal | None:
        """Unrounded. None if no standard gives the product's expansion that far."""
        if temperature_c == self.temperature_c:
            return self.density_g_ml
        moved = products.moved_g_ml(
            self.first.product, float(self.density_g_ml), self.temperature_c, temperature_c
        )
        return None if moved is None else as_decimal(moved)

    @property
    def density_20c_g_ml(self) -> Decimal | None:
        return None if self.first.product == products.OTHER else self.at(Decimal(20))

    @property
    def reported_20c_g_ml(self) -> Decimal | None:
        return (at_20c := self.density_20c_g_ml) and round_to(at_20c, self.first.reported_to)

    @property
    def for_cargo(self) -> Density | None:
        return products.for_cargo(
            self.first.product, self.reported_g_ml, self.temperature_c, self.reported_20c_g_ml
        )


def combined(
    runs: Sequence[Determination], results: Sequence[DeterminationRow] | None = None
) -> Combined:
    """`results` are earlier ones of these runs, in place of those that count now."""
    first = runs[0]
    densities, at_c = first.at_one_temperature(results or [run.found for run in runs])
    return Combined(first, combine(densities, first.precision.repeatability_g_ml), at_c)
