"""The axes, marks and SVG template that all plots share. A plot has no styles and no scripts.

Horizontal positions are percentages, so a plot fits any width while its text keeps its size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined, Template

TOP, BOTTOM = 26, 206
_MAX_DATE_TICKS = 4


class Mark(NamedTuple):
    """One point of a plot, at its position on the axes."""

    x: float
    y: float
    title: str
    state: str = "within"
    label: object = ""
    bar: float = 0  # half the height of the error bar


@dataclass(frozen=True)
class Axis:
    """A linear scale from values to positions."""

    lowest: float
    highest: float
    start: int = 0
    end: int = 100

    def position(self, value: float) -> float:
        """Return the position of a value."""
        share = (value - self.lowest) / (self.highest - self.lowest)
        return round(self.start + share * (self.end - self.start), 2)

    def ticks(self) -> list[tuple[float, str]]:
        """Return the position and label of each tick. Ticks are 1, 2 or 5 × 10ⁿ apart."""
        smallest_step = (self.highest - self.lowest) / 8
        power = 10.0 ** math.floor(math.log10(smallest_step))
        step = next(
            power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= smallest_step
        )
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(self.lowest / step), math.floor(self.highest / step) + 1)
        return [
            (self.position(n * step), f"{n * step:z.{places}f}".replace("-", "−")) for n in counts
        ]


def axis_with_margin(values: Sequence[float], start: int = 0, end: int = 100) -> Axis:
    """Return an axis that is a little longer than the range of the values."""
    margin = (max(values) - min(values)) * 0.08 or abs(values[0]) * 1e-3 or 1
    return Axis(min(values) - margin, max(values) + margin, start, end)


def date_ticks(marks: Sequence[Mark], days: Sequence[date]) -> list[tuple[float, str]]:
    """Return as many date ticks as fit on the axis."""
    ticks: list[tuple[float, str]] = []
    for mark, day in zip(marks, map(str, days), strict=True):
        if not ticks or (mark.x - ticks[-1][0] > 100 / _MAX_DATE_TICKS and day != ticks[-1][1]):
            ticks.append((mark.x, day))
    return ticks


def render_svg(
    title: str,
    y_axis: Axis,
    y_label: str,
    x_ticks: Sequence[tuple[float, str]],
    marks: Sequence[Mark],
    **options: object,
) -> str:
    """Return a plot as SVG. `options` are the optional parts of plot.svg.jinja."""
    figure: dict[str, object] = {"path": (), "band": None, "rules": (), "x_label": "", "font": None}
    figure |= {"rules_from": 0, "earlier_rules": (), **options}
    axes = {"y_label": y_label, "y_ticks": y_axis.ticks(), "x_ticks": x_ticks}
    return _load_svg_template().render(
        title=title, top=TOP, bottom=BOTTOM, marks=marks, **axes, **figure
    )


@cache
def _load_svg_template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(Path(__file__).with_name("plot.svg.jinja").read_text("utf-8"))
