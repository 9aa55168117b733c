"""Draw plots as SVG for web pages and PDFs."""

import math
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise
from statistics import linear_regression
from typing import NamedTuple, cast

from daq.methods.calibration import LIMIT_DIVISIONS
from daq.quality.chart_views import Chart, DerivedChart, EarlierLimits
from daq.quality.svg import BOTTOM, TOP, Axis, Mark, axis_with_margin, date_ticks, render_svg
from daq.runs.run import PointView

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


def line_plot(points: Sequence[PointView]) -> str:
    """Plot a calibration's volumes against the scale reading, with the fitted line."""
    scales, volumes = [p["scale_sum"] for p in points], [p["volume_20c_ml"] for p in points]
    x_axis, y_axis = axis_with_margin(scales), axis_with_margin(volumes, BOTTOM, TOP)
    slope, intercept = linear_regression(scales, volumes)
    return render_svg(
        "The calibration line, with its points",
        y_axis,
        "Volume at 20 °C (mL)",
        x_axis.ticks(),
        [
            Mark(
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
    x_axis = axis_with_margin([point["scale_sum"] for point in points])
    y_axis = axis_with_margin([-extent, extent], BOTTOM, TOP)
    marks = [
        Mark(
            x_axis.position(point["scale_sum"]),
            y_axis.position(deviation),
            f"Point {point['point']}: {deviation:+z.2f} divisions",
            "action" if abs(deviation) > limit else "within",
            point["point"],
        )
        for point, deviation in zip(points, deviations, strict=True)
    ]
    return render_svg(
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


def control_chart(chart: Chart | DerivedChart, *, font: str | None = None) -> str:
    """Plot a control chart. Each point is shown with the limits that judged the point."""
    points = chart["points"]
    earlier = cast(Chart, chart).get("earlier_limits", [])
    edges = [0, *accumulate(period["count"] for period in earlier)]
    # New limits need some width before they have points.
    slots = max(len(points), edges[-1] + math.ceil(len(points) / 8), 1)
    x_axis = Axis(-0.5, slots - 0.5)
    heights = [value for limits in (chart, *earlier) for _, value in _limit_lines(limits)]
    y_axis = axis_with_margin([*heights, *(point["value"] for point in points)], BOTTOM, TOP)
    marks = [
        Mark(
            x_axis.position(index),
            y_axis.position(point["value"]),
            f"{point['run']}, {point['date']}: {Decimal(format(point['value'], '.6g')):f}",
            point["state"],
        )
        for index, point in enumerate(points)
    ]
    upper, *lower = sorted(chart["warning"], reverse=True)
    return render_svg(
        chart["title"],
        y_axis,
        chart["unit"],
        date_ticks(marks, [point["date"] for point in points]),
        marks,
        path=[mark[:2] for mark in marks],
        band=[y_axis.position(upper), y_axis.position(lower[0]) if lower else BOTTOM],
        rules=[(y_axis.position(value), name, name) for name, value in _limit_lines(chart)],
        rules_from=x_axis.position(edges[-1] - 0.5),
        earlier_rules=[
            (x_axis.position(start - 0.5), x_axis.position(end - 0.5), y_axis.position(value), name)
            for period, (start, end) in zip(earlier, pairwise(edges), strict=True)
            for name, value in _limit_lines(period)
        ],
        font=font,
    )


def _limit_lines(limits: Chart | DerivedChart | EarlierLimits) -> list[tuple[str, float]]:
    return [
        ("centre", limits["centre"]),
        *(("action", value) for value in limits["action"]),
        *(("warning", value) for value in limits["warning"]),
    ]


def trend_plot(trend: Trend) -> str:
    """Plot each density with its expanded uncertainty. One day's samples share that day's width."""
    days = [point.day for point in trend.points]
    times = [
        day.toordinal() + (days[:index].count(day) + 0.5) / days.count(day)
        for index, day in enumerate(days)
    ]
    x_axis = axis_with_margin([times[0] - 0.1, times[-1] + 0.1])
    extremes = [
        p.density_g_ml + multiple * p.uncertainty_g_ml for p in trend.points for multiple in (-2, 2)
    ]
    y_axis = axis_with_margin(list(map(float, extremes)), BOTTOM, TOP)
    marks = [
        Mark(
            x_axis.position(time),
            y := y_axis.position(float(point.density_g_ml)),
            f"{point.sample}, {point.day}: {point.density_g_ml} ± {point.uncertainty_g_ml} g/mL",
            "warning" if point.in_doubt else "within",
            bar=round(y - y_axis.position(float(point.density_g_ml + point.uncertainty_g_ml)), 1),
        )
        for point, time in zip(trend.points, times, strict=True)
    ]
    title, path = f"Density of {trend.product} over time", [mark[:2] for mark in marks]
    return render_svg(title, y_axis, "g/mL at 20 °C", date_ticks(marks, days), marks, path=path)
