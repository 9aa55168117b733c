"""Plot proficiency scores, the drift of equipment, and the results of a method verification."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from statistics import fmean
from typing import Any

from daq.methods.proficiency import ACTION_EN, ACTION_Z, WARNING_Z
from daq.quality.drift import DAYS_PER_YEAR, DriftSeries, EquipmentDrift
from daq.quality.proficiency import ProficiencyTest
from daq.quality.svg import BOTTOM, TOP, Axis, Mark, axis_with_margin, date_ticks, render_svg

_Point = tuple[date, float, str, str]  # the date, the value, the description and the state
_Rule = tuple[float, str, str]  # the value, the style and the label


def _sequence_plot(
    title: str,
    y_label: str,
    points: Sequence[_Point],
    rules: Sequence[_Rule],
    band: float | None = None,
    font: str | None = None,
) -> str:
    """Plot values at equal spacing, in time order. `band` is shaded on both sides of zero."""
    x_axis = Axis(-0.5, len(points) - 0.5)
    heights = [*(point[1] for point in points), *(rule[0] for rule in rules)]
    y_axis = axis_with_margin(heights, BOTTOM, TOP)
    marks = [
        Mark(x_axis.position(index), y_axis.position(value), description, state)
        for index, (_, value, description, state) in enumerate(points)
    ]
    return render_svg(
        title,
        y_axis,
        y_label,
        date_ticks(marks, [point[0] for point in points]),
        marks,
        path=[mark[:2] for mark in marks],
        band=band and (y_axis.position(band), y_axis.position(-band)),
        rules=[(y_axis.position(value), style, label) for value, style, label in rules],
        font=font,
    )


def _both_sides(distance: float, style: str, label: str) -> list[_Rule]:
    return [(distance, style, label), (-distance, style, label)]


def score_plots(tests: Sequence[ProficiencyTest]) -> dict[str, str]:
    """Plot the history of the valid z scores and En scores. The keys are the plots' titles."""
    plots = {}
    for name, limits, scores in (
        (
            "z",
            {"action": ACTION_Z, "warning": WARNING_Z},
            [(test, test["z"], test["state"]) for test in tests],
        ),
        ("En", {"action": ACTION_EN}, [(test, test["en"], test["en_state"]) for test in tests]),
    ):
        points: list[_Point] = [
            (test["date"], score, f"{test['number']}, {test['scheme']}: {score:+z.2f}", state)
            for test, score, state in scores
            if score is not None and state and not test["entered_in_error"]
        ]
        rules: list[_Rule] = [(0, "centre", "assigned")]
        rules += (rule for key, limit in limits.items() for rule in _both_sides(limit, key, key))
        if points:
            title = f"History of {name} scores"
            plots[title] = _sequence_plot(
                title, f"{name} score", points, rules, min(limits.values())
            )
    return plots


def drift_plot(series: DriftSeries, drift: EquipmentDrift) -> str:
    """Plot calibrated values against time, with their uncertainties and the fitted line."""
    points, unit = series["points"], drift["unit"]
    years = [(point["date"] - points[0]["date"]).days / DAYS_PER_YEAR for point in points]
    values = [point["value"] for point in points]
    bars = [point["expanded_uncertainty"] or 0 for point in points]
    extremes = [
        value + side * bar for value, bar in zip(values, bars, strict=True) for side in (-1, 1)
    ]
    allowed = drift["allowed_change"] or 0
    limits = values[-1] + allowed, values[-1] - allowed
    x_axis = axis_with_margin([0, 1.2 * years[-1] or 1])  # the limits start at the latest point
    y_axis = axis_with_margin([*extremes, *limits], BOTTOM, TOP)
    marks = [
        Mark(
            x_axis.position(year),
            y := y_axis.position(point["value"]),
            f"{point['source']}, {point['date']}: {point['value']:.6g} {unit}",
            "warning" if point["changed"] else "within",
            bar=round(y - y_axis.position(point["value"] + bar), 1),
        )
        for point, year, bar in zip(points, years, bars, strict=True)
    ]
    line = []
    if (per_year := series["drift_per_year"]) is not None:
        line = [
            (
                x_axis.position(year),
                y_axis.position(fmean(values) + per_year * (year - fmean(years))),
            )
            for year in (years[0], years[-1])
        ]
    ticks = date_ticks(marks, [point["date"] for point in points])
    rules = [(y_axis.position(limit), "action", "allowed") for limit in limits]
    return render_svg(
        series["title"], y_axis, unit, ticks, marks, path=line, rules=rules, rules_from=marks[-1].x
    )


def verification_plots(content: Mapping[str, Any], font: str | None = None) -> list[str]:
    """Plot a report's results. If a series has replicates, also plot the scatter within series."""

    def point(result: Mapping[str, str], offset_g_ml: float = 0) -> _Point:
        description = f"{result['run']}: {result['density_20c_g_ml']} g/mL"
        value_g_ml = float(result["density_20c_g_ml"]) - offset_g_ml
        return date.fromisoformat(result["date"]), value_g_ml, description, "within"

    known_g_ml, bias = float(content["known_g_ml"]), content["bias"]
    rules: list[_Rule] = [
        (known_g_ml, "centre", "known"),
        (float(bias["mean_g_ml"]), "warning", "mean"),
        *(
            (known_g_ml + side * float(bias["acceptable_g_ml"]), "action", "limit")
            for side in (-1, 1)
        ),
    ]
    points = [point(result) for result in content["results"]]
    plots = [_sequence_plot("Results in time order", "g/mL at 20 °C", points, rules, font=font)]
    all_series = (list(group) for _, group in groupby(content["results"], itemgetter("series")))
    if replicates := [
        point(result, fmean(point(one)[1] for one in results))
        for results in all_series
        if len(results) > 1
        for result in results
    ]:
        half_r = float(content["repeatability_g_ml"]) / 2
        rules = [(0, "centre", "mean"), *_both_sides(half_r, "warning", "half of r")]
        title = "Difference of each result from the mean of its series"
        plots.append(_sequence_plot(title, "g/mL", replicates, rules, half_r, font))
    return plots
