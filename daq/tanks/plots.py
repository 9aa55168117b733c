"""Plot a capacity table, so that a wrong unit or a mistyped volume can be seen."""

from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter

from daq.methods.tanks.capacity import CapacityTable
from daq.methods.tanks.lengths import FEET_AND_INCHES, MM_PER_UNIT
from daq.methods.vcf.units import printed_unit
from daq.quality.svg import BOTTOM, TOP, axis_with_margin, render_svg

_SECTIONS = 100


def table_plots(table: CapacityTable) -> list[str]:
    """Return two plots as SVG: the volume, and the increment of the volume."""
    is_imperial = table.level_unit in ("in", "ft", FEET_AND_INCHES)
    unit, step = ("ft", "in") if is_imperial else ("m", "cm")
    rows = [(float(row.level_mm), float(row.volume)) for row in table.rows]
    increments = [
        ((low + high) / 2, abs(second - first) / (high - low) * float(MM_PER_UNIT[step]))
        for (low, first), (high, second) in pairwise(rows)
    ]
    x_axis = axis_with_margin([row[0] / float(MM_PER_UNIT[unit]) for row in (rows[0], rows[-1])])

    def plot(title: str, label: str, points: Sequence[tuple[float, float]]) -> str:
        points = _extremes(points)
        y_axis = axis_with_margin([0, *(value for _, value in points)], BOTTOM, TOP)
        path = [
            (x_axis.position(mm / float(MM_PER_UNIT[unit])), y_axis.position(value))
            for mm, value in points
        ]
        x_label = f"{table.level_kind.capitalize()} ({unit})"
        return render_svg(title, y_axis, label, x_axis.ticks(), [], path=path, x_label=x_label)

    return [
        plot("The volume at each level", f"Volume ({printed_unit(table.volume_unit)})", rows),
        plot(
            "The increment at each level",
            f"Increment ({printed_unit(table.volume_unit)} per {step})",
            increments,
        ),
    ]


def _extremes(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Keep the lowest and the highest point of each section, so that one odd row stays visible."""
    size = -(-len(points) // _SECTIONS)
    sections = (points[start : start + size] for start in range(0, len(points), size))
    kept = {pick(section, key=itemgetter(1)) for section in sections for pick in (min, max)}
    return sorted({points[0], *kept, points[-1]})
