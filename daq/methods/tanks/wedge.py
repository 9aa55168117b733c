"""Recognise a gauging of a vessel's tank that needs a wedge formula.

Trim and list corrections hold only while the liquid touches every bulkhead and does not touch the
deck. A smaller quantity lies at one end of the tank in the shape of a wedge.
"""

from decimal import Decimal

from daq.methods.errors import OutsideMethod
from daq.methods.tanks.capacity import (
    ZERO,
    CapacityTable,
    Lookup,
    OutsideTable,
    convert_level,
    look_up,
)
from daq.methods.tanks.lengths import Level


class NeedsWedgeFormula(OutsideMethod):
    """The liquid does not cover the bottom of the tank, or touches the deck."""


def look_up_without_wedge(
    table: CapacityTable,
    level: Level,
    trim_by_stern_m: Decimal,
    list_to_starboard_deg: Decimal,
    length_share: Decimal | None,
) -> Lookup:
    """Look up a level, and raise NeedsWedgeFormula if the corrections do not hold at that level.

    `length_share` is the tank's length divided by the vessel's length between perpendiculars.
    """
    if not (trim_by_stern_m or list_to_starboard_deg):
        return look_up(table, level)
    try:
        found = look_up(table, level, trim_by_stern_m, list_to_starboard_deg)
    except OutsideTable:
        if _is_near_bottom(table, look_up(table, level)):
            raise _wedge_error(table, level) from None
        raise
    if found.used.trim_table and found.used.trim_table.cells == "volume":
        return found  # such a table was calculated from the shape of the tank, wedge included
    # The surface at the gauge point differs from the mean surface by the level correction. The
    # difference at the far bulkhead is at least as large.
    rise_mm = abs(found.trim_correction.level_mm)
    if length_share:
        rise_mm = max(rise_mm, abs(trim_by_stern_m) * 1000 * length_share / 2)
    rise_mm += abs(found.list_correction.level_mm)
    depth_mm = innage_mm(table, found.corrected)
    if depth_mm is not None and depth_mm < rise_mm:
        raise _wedge_error(table, level)
    # The deck is not above the reference point, from which an ullage is measured.
    has_ullage = table.level_kind == "ullage" or table.reference_height_mm is not None
    if has_ullage and convert_level(table, found.corrected, "ullage").mm < rise_mm:
        raise NeedsWedgeFormula(
            "At the {kind} {level}, with this trim and list, the liquid touches the deck. This "
            "gauging needs a wedge formula, which pycnolab does not have. Gauge the tank again "
            "with less trim, or enter the volume instead of the level.",
            kind=level.kind,
            level=table.format(level.mm),
        )
    return found


def _is_near_bottom(table: CapacityTable, upright: Lookup) -> bool:
    return upright.volume < max(table.rows[0].volume, table.rows[-1].volume) / 10


def innage_mm(table: CapacityTable, level: Level) -> Decimal | None:
    """Return the depth of the liquid, or None if the position of the bottom is not known."""
    if level.kind == "innage":
        return level.mm
    if table.reference_height_mm is not None:
        return max(table.reference_height_mm - level.mm, ZERO)
    # The last row of a complete ullage table is the bottom, where the tank is almost empty.
    full, empty = table.rows[0], table.rows[-1]
    return empty.level_mm - level.mm if empty.volume <= full.volume / 100 else None


def _wedge_error(table: CapacityTable, level: Level) -> NeedsWedgeFormula:
    return NeedsWedgeFormula(
        "At the {kind} {level}, with this trim and list, the liquid does not cover the bottom of "
        "the tank. This gauging needs a wedge formula, which pycnolab does not have. Use the "
        "vessel's wedge table, and enter the volume instead of the level. For an empty tank, "
        "enter the volume 0.",
        kind=level.kind,
        level=table.format(level.mm),
    )
