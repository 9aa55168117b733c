"""Control charts as JSON."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import NotRequired

from typing_extensions import TypedDict

from daq.methods import control, precision
from daq.methods.control import Limits, SiteLimits
from daq.runs.history import format_run_name
from db.records import Records
from db.schema import ResultRow, RunRow


class ChartPoint(TypedDict):
    """One run's value on a control chart."""

    run: str
    date: date
    value: float
    state: control.State
    simulated: NotRequired[bool]


class EarlierLimits(TypedDict):
    """The limits that judged `count` consecutive points, before the chart's present limits."""

    count: int
    centre: float
    warning: tuple[float, float]
    action: tuple[float, float]


class DerivedChart(TypedDict):
    """A moving-range or EWMA chart. A moving-range chart has only an upper warning limit."""

    title: str
    unit: str
    centre: float
    warning: list[float]
    action: list[float]
    points: list[ChartPoint]


class Chart(TypedDict):
    """A control chart. `signal` states why the process is out of control, or is null.

    `moving_range` and `ewma` are present if the laboratory set the limits from its own results.
    `earlier_limits` is present if other limits judged the first points.
    """

    kind: str
    name: str
    title: str
    unit: str
    centre: float
    warning: tuple[float, float]
    action: tuple[float, float]
    points: list[ChartPoint]
    signal: str | None
    earlier_limits: NotRequired[list[EarlierLimits]]
    moving_range: NotRequired[DerivedChart]
    ewma: NotRequired[DerivedChart]


def build_point(records: Records, result: ResultRow, value: float, limits: Limits) -> ChartPoint:
    """Return the point of a run's result."""
    run = format_run_name(records.get(RunRow, result.run_id))
    return {"run": run, "date": result.performed_on, "value": value, "state": limits.state(value)}


def build_chart(
    kind: str,
    name: str,
    title: str,
    unit: str,
    limits: Limits,
    points: list[ChartPoint],
    point_limits: Sequence[Limits] = (),
) -> Chart:
    """Return a chart. `point_limits` has the limits of each point, if these can differ."""
    point_limits = point_limits or [limits] * len(points)
    values = [
        point["value"]
        for point, its_limits in zip(points, point_limits, strict=True)
        if its_limits == point_limits[-1]
    ]
    chart: Chart = {
        "kind": kind,
        "name": name,
        "title": title,
        "unit": unit,
        "centre": limits.centre,
        "warning": limits.warning,
        "action": limits.action,
        "points": points,
        "signal": control.out_of_control_signal(values, point_limits[-1]),
    }
    periods = [(applied, len(list(group))) for applied, group in groupby(point_limits)]
    if earlier := periods[:-1] if point_limits[-1] == limits else periods:
        chart["earlier_limits"] = [
            {
                "count": count,
                "centre": applied.centre,
                "warning": applied.warning,
                "action": applied.action,
            }
            for applied, count in earlier
        ]
    if isinstance(limits, SiteLimits):
        chart["moving_range"] = _moving_range_chart(chart, limits)
        chart["ewma"] = _ewma_chart(chart, limits, sum(count for _, count in earlier))
    return chart


def _moving_range_chart(chart: Chart, limits: SiteLimits) -> DerivedChart:
    ranges = precision.moving_ranges([point["value"] for point in chart["points"]])
    limit = limits.moving_range_warning
    return {
        "title": "Difference from the previous result (moving range)",
        "unit": chart["unit"],
        "centre": limits.mean_moving_range,
        "warning": [limit],
        "action": [],
        "points": [
            {**point, "value": value, "state": "warning" if value > limit else "within"}
            for point, value in zip(chart["points"][1:], ranges, strict=True)
        ],
    }


def _ewma_chart(chart: Chart, limits: SiteLimits, earlier_count: int) -> DerivedChart:
    """Return the EWMA chart, whose average starts again at the first point under these limits."""
    values = [point["value"] for point in chart["points"]]
    averages = [*limits.ewma(values[:earlier_count]), *limits.ewma(values[earlier_count:])]
    return {
        "title": "Weighted average of recent results (EWMA)",
        "unit": chart["unit"],
        "centre": limits.centre,
        "warning": list(limits.ewma_warning),
        "action": list(limits.ewma_action),
        "points": [
            {**point, "value": average, "state": limits.ewma_state(average)}
            for point, average in zip(chart["points"], averages, strict=True)
        ],
    }
