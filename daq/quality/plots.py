"""Draw plots as SVG for web pages and PDFs. The plots contain no styles and no scripts.

Horizontal positions are percentages, so a plot fits any width while its text keeps its size.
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
_MAX_DATE_TICKS = 5
_SCALE_LABEL = "Sum of the two arm readings"


class TrendPoint(NamedTuple):
    """One sample's density at 20 °C, with its expanded uncertainty."""

    day: date
    sample: str
    density_g_ml: Decimal
    uncertainty_g_ml: Decimal
    in_doubt: bool
    simulated: bool


class Trend(NamedTuple):
    """The densities of one product over time."""

    product: str
    points: list[TrendPoint]  # oldest first


class _Mark(NamedTuple):
    x: float
    y: float
    title: str
    state: str = "within"
    label: object = ""
    bar: float = 0  # half the height of the error bar


@dataclass(frozen=True)
class _Axis:
    lowest: float
    highest: float
    start: int = 0
    end: int = 100

    def position(self, value: float) -> float:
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


def _axis_with_margin(values: Sequence[float], start: int = 0, end: int = 100) -> _Axis:
    margin = (max(values) - min(values)) * 0.08 or abs(values[0]) * 1e-3 or 1
    return _Axis(min(values) - margin, max(values) + margin, start, end)


def line_plot(points: Sequence[PointView]) -> str:
    """Plot a calibration's volumes against the scale reading, with the fitted line."""
    scales, volumes = [p["scale_sum"] for p in points], [p["volume_20c_ml"] for p in points]
    x_axis, y_axis = _axis_with_margin(scales), _axis_with_margin(volumes, _BOTTOM, _TOP)
    slope, intercept = linear_regression(scales, volumes)
    return _render_svg(
        "The calibration line, with its points",
        y_axis,
        "Volume at 20 °C (mL)",
        x_axis.ticks(),
        [
            _Mark(
                x_axis.position(x),
                y_axis.position(y),
                f"Point {point['point']}: {y:.4f} mL",
                label=point["point"],
            )
            for point, x, y in zip(points, scales, volumes, strict=True)
        ],
        path=[
            (x_axis.position(x), y_axis.position(intercept + slope * x))
            for x in (min(scales), max(scales))
        ],
        x_label=_SCALE_LABEL,
    )


def calibration_plot(points: Sequence[PointView], *, font: str | None = None) -> str:
    """Plot each point's deviation against the half-division band. Pass `font` for a PDF."""
    limit, deviations = float(LIMIT_DIVISIONS), [point["deviation_divisions"] for point in points]
    extent = max(limit * 1.3, *(abs(deviation) * 1.1 for deviation in deviations))
    x_axis = _axis_with_margin([point["scale_sum"] for point in points])
    y_axis = _axis_with_margin([-extent, extent], _BOTTOM, _TOP)
    marks = [
        _Mark(
            x_axis.position(point["scale_sum"]),
            y_axis.position(deviation),
            f"Point {point['point']}: {deviation:+z.2f} divisions",
            "action" if abs(deviation) > limit else "within",
            point["point"],
        )
        for point, deviation in zip(points, deviations, strict=True)
    ]
    return _render_svg(
        "Deviation of each calibration point from the line",
        y_axis,
        "Deviation from the line (divisions)",
        x_axis.ticks(),
        marks,
        band=(y_axis.position(limit), y_axis.position(-limit)),
        rules=[
            (y_axis.position(limit), "action", f"+{limit} limit"),
            (y_axis.position(0), "centre", "line"),
            (y_axis.position(-limit), "action", f"−{limit} limit"),
        ],
        x_label=_SCALE_LABEL,
        font=font,
    )


def control_chart(chart: Chart) -> str:
    """Plot a control chart with its centre line, warning limits and action limits."""
    points = chart["points"]
    limits = [("action", limit) for limit in chart["action"]]
    limits += [("warning", limit) for limit in chart["warning"]]
    x_axis = _Axis(-0.5, len(points) - 0.5)
    y_axis = _axis_with_margin(
        [*chart["action"], *(point["value"] for point in points)], _BOTTOM, _TOP
    )
    marks = [
        _Mark(
            x_axis.position(index),
            y_axis.position(point["value"]),
            f"{point['run']}, {point['date']}: {Decimal(format(point['value'], '.6g')):f}",
            point["state"],
        )
        for index, point in enumerate(points)
    ]
    return _render_svg(
        chart["title"],
        y_axis,
        chart["unit"],
        _date_ticks(marks, [point["date"] for point in points]),
        marks,
        path=[mark[:2] for mark in marks],
        band=[y_axis.position(limit) for limit in reversed(chart["warning"])],
        rules=[
            (y_axis.position(chart["centre"]), "centre", "centre"),
            *((y_axis.position(limit), name, name) for name, limit in limits),
        ],
    )


def trend_plot(trend: Trend) -> str:
    """Plot each density with its expanded uncertainty. One day's samples share that day's width."""
    days = [point.day for point in trend.points]
    times = [
        day.toordinal() + (days[:index].count(day) + 0.5) / days.count(day)
        for index, day in enumerate(days)
    ]
    x_axis = _axis_with_margin([times[0] - 0.1, times[-1] + 0.1])
    extremes = [
        p.density_g_ml + multiple * p.uncertainty_g_ml for p in trend.points for multiple in (-2, 2)
    ]
    y_axis = _axis_with_margin(list(map(float, extremes)), _BOTTOM, _TOP)
    marks = [
        _Mark(
            x_axis.position(time),
            y := y_axis.position(float(point.density_g_ml)),
            f"{point.sample}, {point.day}: {point.density_g_ml} ± {point.uncertainty_g_ml} g/mL",
            "warning" if point.in_doubt else "within",
            bar=round(y - y_axis.position(float(point.density_g_ml + point.uncertainty_g_ml)), 1),
        )
        for point, time in zip(trend.points, times, strict=True)
    ]
    title, path = f"Density of {trend.product} over time", [mark[:2] for mark in marks]
    return _render_svg(title, y_axis, "g/mL at 20 °C", _date_ticks(marks, days), marks, path=path)


def _date_ticks(marks: Sequence[_Mark], days: Sequence[date]) -> list[tuple[float, str]]:
    """Return as many date ticks as fit on the axis."""
    ticks: list[tuple[float, str]] = []
    for mark, day in zip(marks, map(str, days), strict=True):
        if not ticks or (mark.x - ticks[-1][0] > 100 / _MAX_DATE_TICKS and day != ticks[-1][1]):
            ticks.append((mark.x, day))
    return ticks


def _render_svg(
    title: str,
    y_axis: _Axis,
    y_label: str,
    x_ticks: Sequence[tuple[float, str]],
    marks: Sequence[_Mark],
    **options: object,
) -> str:
    figure = {"path": (), "band": None, "rules": (), "x_label": "", "font": None} | options
    axes = {"y_label": y_label, "y_ticks": y_axis.ticks(), "x_ticks": x_ticks}
    return _load_svg_template().render(
        title=title, top=_TOP, bottom=_BOTTOM, marks=marks, **axes, **figure
    )


@cache
def _load_svg_template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(Path(__file__).with_name("plot.svg.jinja").read_text("utf-8"))
