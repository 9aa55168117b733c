"""Plots as SVG, for the page and the PDF alike. They hold no styles and no scripts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template

from daq.methods.calibration import LIMIT_DIVISIONS
from daq.quality.charts import Chart
from daq.runs.run import PointView

_WIDTH, _HEIGHT = 680, 280
_LEFT, _RIGHT, _TOP, _BOTTOM = 76, 604, 14, 232
_MOST_DATES = 6


@dataclass(frozen=True)
class _Axis:
    lowest: float
    highest: float
    start: int
    end: int

    def at(self, value: float) -> float:
        share = (value - self.lowest) / (self.highest - self.lowest)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[tuple[float, str]]:
        """Round values, 1, 2 or 5 times a power of ten apart."""
        rough = (self.highest - self.lowest) / 8
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(self.lowest / step), math.floor(self.highest / step) + 1)
        return [(self.at(n * step), f"{n * step:z.{places}f}".replace("-", "−")) for n in counts]


def _spanning(values: Sequence[float], start: int, end: int) -> _Axis:
    margin = (max(values) - min(values)) * 0.08 or abs(values[0]) * 1e-3 or 1
    return _Axis(min(values) - margin, max(values) + margin, start, end)


def calibration_plot(points: Sequence[PointView], *, font: str | None = None) -> str:
    """Each point's deviation against the half-division band."""
    limit = float(LIMIT_DIVISIONS)
    reach = max(limit * 1.3, *(abs(point["deviation_divisions"]) * 1.1 for point in points))
    across = _spanning([point["scale_sum"] for point in points], _LEFT, _RIGHT)
    up = _spanning([-reach, reach], _BOTTOM, _TOP)
    return _draw(
        title="Deviation of each calibration point from the line",
        x_label="Scale reading, both arms together",
        y_label="Deviation, divisions",
        x_ticks=across.ticks(),
        y_ticks=up.ticks(),
        band=(up.at(limit), up.at(-limit)),
        rules=[
            (up.at(limit), "action", f"+{limit} limit"),
            (up.at(0), "centre", "line"),
            (up.at(-limit), "action", f"−{limit} limit"),
        ],
        marks=[
            {
                "x": across.at(point["scale_sum"]),
                "y": up.at(point["deviation_divisions"]),
                "state": "action" if abs(point["deviation_divisions"]) > limit else "within",
                "label": point["point"],
                "title": f"Point {point['point']}: {point['deviation_divisions']:+z.2f} divisions",
            }
            for point in points
        ],
        joined=False,
        font=font,
    )


def control_chart(chart: Chart) -> str:
    points = chart["points"]
    limits = [("action", each) for each in chart["action"]]
    limits += [("warning", each) for each in chart["warning"]]
    across = _Axis(-0.5, len(points) - 0.5, _LEFT, _RIGHT)
    up = _spanning([*chart["action"], *(point["value"] for point in points)], _BOTTOM, _TOP)
    dates = [(across.at(place), point["date"]) for place, point in enumerate(points)]
    return _draw(
        title=chart["title"],
        x_label="",
        y_label=chart["unit"],
        x_ticks=dates[:: math.ceil(len(points) / _MOST_DATES)],
        y_ticks=up.ticks(),
        band=[up.at(limit) for limit in reversed(chart["warning"])],
        rules=[
            (up.at(chart["centre"]), "centre", "centre"),
            *((up.at(limit), name, name) for name, limit in limits),
        ],
        marks=[
            {
                "x": across.at(place),
                "y": up.at(point["value"]),
                "state": point["state"],
                "label": "",
                "title": f"{point['run']}, {point['date']}: {point['value']:.6g}",
            }
            for place, point in enumerate(points)
        ],
        joined=True,
        font=None,
    )


def _draw(**figure: object) -> str:
    frame = {"left": _LEFT, "right": _RIGHT, "top": _TOP, "bottom": _BOTTOM}
    return _template().render(width=_WIDTH, height=_HEIGHT, **frame, **figure)


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(Path(__file__).with_name("plot.svg.jinja").read_text("utf-8"))
