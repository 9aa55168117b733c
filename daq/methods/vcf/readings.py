"""Turn the readings at a tank into a volume, a temperature and a floating roof adjustment.

This is part of the version tank-quantity/3, so its arithmetic never changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_half_up, round_to
from daq.methods.tanks.capacity import (
    ZERO,
    CapacityTable,
    Correction,
    CorrectionTable,
    Lookup,
    convert_level,
    look_up,
)
from daq.methods.tanks.lengths import Level, format_decimal
from daq.methods.vcf.units import (
    LITRES_PER_UNIT,
    WATER_60F_G_ML,
    Temperature,
    Volume,
    round_to_15_digits,
)
from daq.methods.vcf.weight import BaseDensity

_API_SCALE, _API_OFFSET = Decimal("141.5"), Decimal("131.5")


@dataclass(frozen=True)
class GaugedLevel:
    """A level as it was gauged, with the rows of the tank's tables that apply to the level."""

    table: CapacityTable
    level: Level
    trim_by_stern_m: Decimal = ZERO
    list_to_starboard_deg: Decimal = ZERO

    @cached_property
    def lookup(self) -> Lookup:
        """The steps from the level to the volume."""
        return look_up(self.table, self.level, self.trim_by_stern_m, self.list_to_starboard_deg)

    @property
    def volume(self) -> Volume:
        """The volume in the table's unit, to six decimals."""
        return Volume(Decimal(format_decimal(self.lookup.volume)), self.table.volume_unit)

    @property
    def innage_mm(self) -> Decimal:
        """The depth of the liquid."""
        return convert_level(self.table, self.lookup.corrected, "innage").mm

    def figures(self) -> dict[str, Any]:
        """Return the look-up and the rows that it used, under the keys of a report's JSON."""
        found, length = self.lookup, self.table.format
        corrected_mm, height_mm = found.corrected.mm, self.table.reference_height_mm
        if corrected_mm != found.observed.mm:
            corrected_mm = round_to(corrected_mm, "0.001")
        return {
            "kind": self.level.kind,
            "gauged": length(self.level.mm),
            "reference_height": None if height_mm is None else length(height_mm),
            "table_kind": self.table.level_kind,
            "corrected": length(corrected_mm),
            "corrected_mm": to_json_number(found.corrected.mm),
            "volume_unit": self.table.volume_unit,
            "trim_by_stern_m": to_json_number(self.trim_by_stern_m),
            "list_to_starboard_deg": to_json_number(self.list_to_starboard_deg),
            "trim": self._correction_figures(found.trim_correction, found.used.trim_table),
            "list": self._correction_figures(found.list_correction, found.used.list_table),
            "rows": [
                {
                    "level": length(row.level_mm),
                    "level_mm": to_json_number(row.level_mm),
                    "volume": f"{row.volume:f}",
                    "volume_per_mm": None if (per := row.volume_per_mm) is None else f"{per:f}",
                }
                for row in found.used.rows
            ],
            "fractions": [
                {
                    "level": length(row.extra_mm),
                    "level_mm": to_json_number(row.extra_mm),
                    "volume": f"{row.volume:f}",
                }
                for row in found.used.fractions
            ],
        }

    def _correction_figures(
        self, correction: Correction, used: CorrectionTable | None
    ) -> dict[str, Any] | None:
        if used is None:
            return None
        level = self.table.format(round_to(correction.level_mm, "0.001"))
        corrects_level = used.cells == "level-correction"
        return {
            "level": level if corrects_level else None,
            "volume": None if corrects_level else to_json_number(correction.volume),
            "table_kind": used.level_kind,
            "contents": used.cells,
            "cells": [
                {
                    "level": self.table.format(row.level_mm),
                    "column": to_json_number(column),
                    "value": f"{value:f}",
                }
                for row in used.rows
                for column, value in zip(used.columns, row.values, strict=True)
            ],
        }


def to_json_number(value: Decimal) -> float:
    """Return a calculated value as a report's JSON states it."""
    return float(round_to_15_digits(value)) + 0.0  # + 0.0 turns -0.0 into 0.0


def mean_temperature(readings: Sequence[Temperature]) -> Temperature:
    """Return the mean of the readings at several depths, to 0.1 degree on the first one's scale."""
    scale = readings[0].scale
    mean = sum((reading.degrees_in(scale) for reading in readings), ZERO) / len(readings)
    return Temperature(round_half_up(mean, "0.1") + 0, scale)


@dataclass(frozen=True, kw_only=True)
class FloatingRoof:
    """A floating roof. A table that has already deducted the roof has one of the two references."""

    critical_zone_mm: tuple[Decimal, Decimal]  # the innages at which the roof lifts, and floats
    weight_kg: Decimal | None = None
    reference_density_g_ml: Decimal | None = None  # in air
    reference_api: Decimal | None = None
    volume_per_api: Decimal | None = None  # in the table's unit

    def is_partly_afloat(self, level: GaugedLevel) -> bool:
        """Return whether a level is inside the critical zone."""
        low_mm, high_mm = self.critical_zone_mm
        return low_mm < level.innage_mm < high_mm

    def adjustment(self, level: GaugedLevel, density: BaseDensity, vcf: Decimal) -> Decimal:
        """Return the volume to add, in the table's unit. A roof on its legs displaces nothing."""
        if self.is_partly_afloat(level):
            low, high = map(level.table.format, self.critical_zone_mm)
            raise OutsideMethod(
                "The innage {innage} is in the critical zone of the floating roof ({low} to "
                "{high}), where the roof is only partly afloat. Gauge the tank at a level outside "
                "this zone. Alternatively, if the parties agree on a floating roof adjustment, "
                'enter that volume in the field or column "roof".',
                innage=level.table.format(level.innage_mm),
                low=low,
                high=high,
            )
        if level.innage_mm < self.critical_zone_mm[1]:
            return ZERO
        if self.reference_api is not None and self.volume_per_api is not None:
            observed_api = _API_SCALE * WATER_60F_G_ML / (density.vacuo_g_ml * vcf) - _API_OFFSET
            return (self.reference_api - round_half_up(observed_api, "0.1")) * self.volume_per_api
        if self.weight_kg is None:
            raise OutsideMethod(
                "The weight of the floating roof is not registered. Register the tank again with "
                "its roof weight."
            )
        # The roof's weight is a weight in air, so it is divided by densities in air.
        litres = -self.weight_kg / (density.air_g_ml * vcf)
        if reference_g_ml := self._reference_in_air_g_ml():
            litres += self.weight_kg / reference_g_ml
        return litres / LITRES_PER_UNIT[level.table.volume_unit]

    def _reference_in_air_g_ml(self) -> Decimal | None:
        if self.reference_api is None:
            return self.reference_density_g_ml
        vacuo_g_ml = _API_SCALE * WATER_60F_G_ML / (self.reference_api + _API_OFFSET)
        return BaseDensity.of(vacuo_g_ml, "C").air_g_ml
