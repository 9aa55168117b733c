"""Plots as SVG, for the page and the PDF alike. They hold no styles and no scripts.

Across, places are percentages, so a plot fits any width while its text keeps its size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from statistics import linear_regression
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined, Template

from daq.methods.calibration import LIMIT_DIVISIONS
from daq.quality.charts import Chart
from daq.runs.run import PointView

_TOP, _BOTTOM = 26, 206
_MOST_DATES = 5
_SCALE = "Scale reading, both arms together"


class TrendPoint(NamedTuple):
    day: date
    sample: str
    density_g_ml: Decimal
    uncertainty_g_ml: Decimal
    in_doubt: bool
    simulated: bool


class Trend(NamedTuple):
    product: str
    points: list[TrendPoint]  # oldest first


class _Mark(NamedTuple):
    x: float
    y: float
    title: str
    state: str = "within"
    label: object = ""
    bar: float = 0  # how far it reaches up and down


@dataclass(frozen=True)
class _Axis:
    lowest: float
    highest: float
    start: int = 0
    end: int = 100

    def at(self, value: float) -> float:
        share = (value - self.lowest) / (self.highest - self.lowest)
        return round(self.start + share * (self.end - self.start), 2)

    def ticks(self) -> list[tuple[float, str]]:
        """Round values, 1, 2 or 5 times a power of ten apart."""
        rough = (self.highest - self.lowest) / 8
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(self.lowest / step), math.floor(self.highest / step) + 1)
        return [(self.at(n * step), f"{n * step:z.{places}f}".replace("-", "−")) for n in counts]


def _spanning(values: Sequence[float], start: int = 0, end: int = 100) -> _Axis:
    margin = (max(values) - min(values)) * 0.08 or abs(values[0]) * 1e-3 or 1
    return _Axis(min(values) - margin, max(values) + margin, start, end)


def line_plot(points: Sequence[PointView]) -> str:
    """The volumes, and the straight line through them."""
    scales, volumes = [p["scale_sum"] for p in points], [p["volume_20c_ml"] for p in points]
    across, up = _spanning(scales), _spanning(volumes, _BOTTOM, _TOP)
    slope, intercept = linear_regression(scales, volumes)
    return _draw(
        "The calibration line, with its points",
        up,
        "Volume at 20 °C, mL",
        across.ticks(),
        [
            _Mark(across.at(x), up.at(y), f"Point {each['point']}: {y:.4f} mL", label=each["point"])
            for each, x, y in zip(points, scales, volumes, strict=True)
        ],
        path=[(across.at(x), up.at(intercept + slope * x)) for x in (min(scales), max(scales))],
        x_label=_SCALE,
    )


def calibration_plot(points: Sequence[PointView], *, font: str | None = None) -> str:
    """Each point's deviation against the half-division band. With a `font`, for a document."""
    limit, offs = float(LIMIT_DIVISIONS), [point["deviation_divisions"] for point in points]
    reach = max(limit * 1.3, *(abs(off) * 1.1 for off in offs))
    across = _spanning([point["scale_sum"] for point in points])
    up = _spanning([-reach, reach], _BOTTOM, _TOP)
    marks = [
        _Mark(
            across.at(point["scale_sum"]),
            up.at(off),
            f"Point {point['point']}: {off:+z.2f} divisions",
            "action" if abs(off) > limit else "within",
            point["point"],
        )
        for point, off in zip(points, offs, strict=True)
    ]
    return _draw(
        "Deviation of each calibration point from the line",
        up,
        "Deviation from the line, divisions",
        across.ticks(),
        marks,
        band=(up.at(limit), up.at(-limit)),
        rules=[
            (up.at(limit), "action", f"+{limit} limit"),
            (up.at(0), "centre", "line"),
            (up.at(-limit), "action", f"−{limit} limit"),
        ],
        x_label=_SCALE,
        font=font,
    )


def control_chart(chart: Chart) -> str:
    points = chart["points"]
    limits = [("action", each) for each in chart["action"]]
    limits += [("warning", each) for each in chart["warning"]]
    across = _Axis(-0.5, len(points) - 0.5)
    up = _spanning([*chart["action"], *(point["value"] for point in points)], _BOTTOM, _TOP)
    marks = [
        _Mark(
            across.at(place),
            up.at(point["value"]),
            f"{point['run']}, {point['date']}: {point['value']:.6g}",
            point["state"],
        )
        for place, point in enumerate(points)
    ]
    return _draw(
        chart["title"],
        up,
        chart["unit"],
        _dates(marks, [point["date"] for point in points]),
        marks,
        path=[mark[:2] for mark in marks],
        band=[up.at(limit) for limit in reversed(chart["warning"])],
        rules=[
            (up.at(chart["centre"]), "centre", "centre"),
            *((up.at(limit), name, name) for name, limit in limits),
        ],
    )


def trend_plot(trend: Trend) -> str:
    """Each density with its U. One day's samples share that day's width."""
    days = [point.day for point in trend.points]
    times = [
        day.toordinal() + (days[:place].count(day) + 0.5) / days.count(day)
        for place, day in enumerate(days)
    ]
    across = _spanning([times[0] - 0.1, times[-1] + 0.1])
    ends = [p.density_g_ml + way * p.uncertainty_g_ml for p in trend.points for way in (-2, 2)]
    up = _spanning(list(map(float, ends)), _BOTTOM, _TOP)
    marks = [
        _Mark(
            across.at(time),
            y := up.at(float(point.density_g_ml)),
            f"{point.sample}, {point.day}: {point.density_g_ml} ± {point.uncertainty_g_ml} g/mL",
            "warning" if point.in_doubt else "within",
            bar=round(y - up.at(float(point.density_g_ml + point.uncertainty_g_ml)), 1),
        )
        for point, time in zip(trend.points, times, strict=True)
    ]
    title, path = f"Density of {trend.product} over time", [mark[:2] for mark in marks]
    return _draw(title, up, "g/mL at 20 °C", _dates(marks, days), marks, path=path)


def _dates(marks: Sequence[_Mark], days: Sequence[date]) -> list[tuple[float, str]]:
    """As many as have room."""
    ticks: list[tuple[float, str]] = []
    for mark, day in zip(marks, map(str, days), strict=True):
        if not ticks or (mark.x - ticks[-1][0] > 100 / _MOST_DATES and day != ticks[-1][1]):
            ticks.append((mark.x, day))
    return ticks


def _draw(
    title: str,
    up: _Axis,
    y_label: str,
    x_ticks: Sequence[tuple[float, str]],
    marks: Sequence[_Mark],
    **more: object,
) -> str:
    figure = {"path": (), "band": None, "rules": (), "x_label": "", "font": None} | more
    axes = {"y_label": y_label, "y_ticks": up.ticks(), "x_ticks": x_ticks}
    return _template().render(title=title, top=_TOP, bottom=_BOTTOM, marks=marks, **axes, **figure)


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(Path(__file__).with_name("plot.svg.jinja").read_text("utf-8"))
