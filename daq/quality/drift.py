"""Show how the calibrated values of equipment change, and advise on calibration intervals."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import Field
from typing_extensions import TypedDict

from daq.engine.search import find_run
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.lab import text
from daq.lab.errors import InvalidFields
from daq.lab.local_time import recorded_on
from daq.lab.requests import Day, Name, Number, RequestModel
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, sentences
from daq.methods.drift import MIN_CALIBRATIONS, fit_drift
from daq.methods.errors import OutsideMethod
from daq.methods.interpolation import correction_at
from daq.methods.rounding import round_significant
from daq.quality.charts import control_charts
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow

DAYS_PER_YEAR = 365.25
_MIN_HISTORY_DAYS = 90  # a shorter history shows only the scatter of the calibrations
_MOST_CALIBRATIONS = 50

Recommendation = Literal["shorten", "keep", "lengthen", "too-few-data"]


class DriftRequest(RequestModel):
    """The equipment whose drift is shown, and the basis of the advice."""

    name: Name | None = Field(
        None, title="Equipment", description="Default: all equipment that is in service"
    )
    allowed: Number | None = Field(
        None,
        title="Allowed change",
        description="The largest acceptable change between two calibrations, in the equipment's "
        "unit",
    )
    since: Day | None = Field(
        None,
        title="First date",
        description="Calibrations before this date are ignored. Enter the date of an adjustment or "
        "a repair",
    )


class DriftPoint(TypedDict):
    """One calibration's value. `source` is a run, or the number of a calibration certificate."""

    date: date
    source: str
    value: float
    expanded_uncertainty: float | None
    changed: bool  # the change since the previous point exceeds the two uncertainties


class DriftSeries(TypedDict):
    """A pycnometer's volume, or the correction at one reading. The drift is null without a fit."""

    title: str
    points: list[DriftPoint]
    drift_per_year: float | None
    drift_standard_uncertainty_per_year: float | None
    longest_interval_days: int | None  # also null if the drift is exactly zero


class EquipmentDrift(TypedDict):
    """An item's calibration history, and advice that a person may accept or reject."""

    name: str
    kind: str
    unit: str
    allowed_change: float | None
    series: list[DriftSeries]
    interval_days: int | None
    recommendation: Recommendation
    recommended_interval_days: int | None
    advice: str
    notes: list[str]


class _Calibration(NamedTuple):
    day: date
    source: str
    value: float
    expanded_uncertainty: float | None


class _History(NamedTuple):
    series: dict[str, list[_Calibration]]  # by title
    allowed_change: float | None
    interval_days: int | None


def drift_views(
    records: Records, settings: ProcedureSettings, request: DriftRequest, until: date = date.max
) -> list[EquipmentDrift]:
    """Return the drift of the named item, or else of every item that is in service."""
    allowed = _allowed_change(request)
    if request.name is None:
        items = register.list_equipment(records)
        items = [item for item in items if not register.withdrawal_of(records, item)]
    else:
        items = [register.find_equipment(records, request.name)]
    return [_drift_view(records, item, settings, allowed, request.since, until) for item in items]


def _allowed_change(request: DriftRequest) -> float | None:
    if request.allowed is None:
        return None
    if request.name is None:
        problem = (
            "You entered an allowed change (the largest drift that you accept between two "
            "calibrations), but no equipment. This limit applies to one item of equipment, so "
            "enter the name of that item too."
        )
    elif (allowed := text.parse_number(request.allowed, "The allowed change")) <= 0:
        problem = (
            "The allowed change must be above zero. Enter the largest drift that you accept "
            "between two calibrations."
        )
    else:
        return float(allowed)
    raise InvalidFields({"allowed": problem})


def _drift_view(
    records: Records,
    item: EquipmentRow,
    settings: ProcedureSettings,
    allowed: float | None,
    since: date | None,
    until: date,
) -> EquipmentDrift:
    notes: list[str] = []
    if since is None and (since := _last_repair_date(records, item, until)):
        template = (
            "The equipment was taken out of service on {day}, and may have been adjusted. Earlier "
            "calibrations are therefore not used to estimate the drift."
        )
        notes.append(Message(template, day=since))
    read_history = _volume_history if item.kind == "pycnometer" else _correction_history
    history = read_history(records, item, settings, (since or date.min, until))
    allowed = allowed or history.allowed_change
    series = [
        _fitted_series(title, calibrations, not_none(allowed))
        for title, calibrations in history.series.items()
    ]
    if any(one["points"][-1]["expanded_uncertainty"] is None for one in series):
        notes.append(
            "No uncertainty is recorded for the latest calibration. pycnolab treats that "
            "calibration as exact, so the advised interval may be too long."
        )
    recommendation, days, advice = _advise(series, history.interval_days, allowed)
    return {
        "name": item.name,
        "kind": item.kind,
        "unit": KINDS[item.kind].unit,
        "allowed_change": allowed,
        "series": series,
        "interval_days": history.interval_days,
        "recommendation": recommendation,
        "recommended_interval_days": days,
        "advice": advice,
        "notes": notes,
    }


def _last_repair_date(records: Records, item: EquipmentRow, until: date) -> date | None:
    """Return the first day of the last period out of service that has ended."""
    left_on = repaired_on = None
    for change in register.service_changes(records, item):
        day = recorded_on(records, change)
        if not change.in_service:
            left_on = left_on or day
        elif day <= until:
            left_on, repaired_on = None, left_on
    return repaired_on


def _volume_history(
    records: Records, item: EquipmentRow, settings: ProcedureSettings, period: tuple[date, date]
) -> _History:
    """Return the volumes on the pycnometer's control chart.

    Every result's budget already has the calibration's uncertainty, so the volume may change by the
    chart's action limit in addition to that uncertainty.
    """
    series: dict[str, list[_Calibration]] = {}
    allowed = None
    for chart in control_charts(records, item.name, limit=_MOST_CALIBRATIONS):
        if chart["kind"] != "pycnometer":  # a check liquid may have the same name
            continue
        last_of_day = {p["date"]: p for p in chart["points"] if period[0] <= p["date"] <= period[1]}
        for day, point in sorted(last_of_day.items()):
            budget = find_run(records, point["run"]).budget(records)
            uncertainty_ml = float(budget.reported_uncertainty) if budget else None
            calibration = _Calibration(day, point["run"], point["value"], uncertainty_ml)
            series.setdefault(chart["title"], []).append(calibration)
            action_ml = chart["action"][1] - chart["centre"]
            allowed = float(round_significant(action_ml + (uncertainty_ml or 0), 2))
    return _History(series, allowed, settings.calibration_interval_days)


def _correction_history(
    records: Records, item: EquipmentRow, settings: ProcedureSettings, period: tuple[date, date]
) -> _History:
    """Return the corrections at each reading of the latest certificate that has corrections."""
    kind = KINDS[item.kind]
    # A check weight may change by half of the limit of the balance checks that it is used for.
    allowed = float(kind.significant_error or settings.balance_check_limit_mg / 2000)
    last_of_day = {
        row.calibrated_on: (row, [(point.reading, point.correction) for point in points])
        for row in certification.certificates_by_date(records, item)
        if row.calibrated_on and period[0] <= row.calibrated_on <= period[1]
        if (points := certification.correction_points(records, row.id))
    }
    if not last_of_day:
        return _History({}, allowed, None)

    def corrections_at(reading: Decimal) -> Iterator[_Calibration]:
        for day, (row, points) in last_of_day.items():
            uncertainty = float(row.expanded_uncertainty) if row.expanded_uncertainty else None
            with suppress(OutsideMethod):  # the certificate does not cover this reading
                correction = float(correction_at(points, reading, certificate=""))
                yield _Calibration(day, row.number or "No number", correction, uncertainty)

    last_day, (latest, latest_points) = list(last_of_day.items())[-1]
    series = {
        f"Correction of {item.name} at {reading:f} {kind.unit}": list(corrections_at(reading))
        for reading, _ in latest_points
    }
    return _History(series, allowed, (latest.due_on - last_day).days if latest.due_on else None)


def _fitted_series(title: str, calibrations: Sequence[_Calibration], allowed: float) -> DriftSeries:
    def has_changed(before: _Calibration, after: _Calibration) -> bool:
        if before.expanded_uncertainty is None or after.expanded_uncertainty is None:
            return False
        limit = math.hypot(before.expanded_uncertainty, after.expanded_uncertainty)
        return abs(after.value - before.value) > limit

    first, last, drift, longest_days = calibrations[0], calibrations[-1], None, math.inf
    if len(calibrations) >= MIN_CALIBRATIONS and (last.day - first.day).days >= _MIN_HISTORY_DAYS:
        years = [(one.day - first.day).days / DAYS_PER_YEAR for one in calibrations]
        drift = fit_drift(years, [one.value - first.value for one in calibrations])
        longest_years = drift.longest_interval_years(allowed, last.expanded_uncertainty or 0)
        longest_days = longest_years * DAYS_PER_YEAR
    return {
        "title": title,
        "points": [
            {
                "date": one.day,
                "source": one.source,
                "value": one.value,
                "expanded_uncertainty": one.expanded_uncertainty,
                "changed": has_changed(before, one),
            }
            for before, one in zip([first, *calibrations], calibrations, strict=False)
        ],
        "drift_per_year": drift.per_year if drift else None,
        "drift_standard_uncertainty_per_year": (
            drift.standard_uncertainty_per_year if drift else None
        ),
        "longest_interval_days": None if math.isinf(longest_days) else int(longest_days),
    }


def _advise(
    series: Sequence[DriftSeries], interval_days: int | None, allowed: float | None
) -> tuple[Recommendation, int | None, str]:
    """Return the advice from the series that drifts fastest."""
    fitted = [one for one in series if one["drift_per_year"] is not None]
    if not fitted:
        template = (
            "Keep the present interval between calibrations. To estimate the drift, pycnolab "
            "needs the dates and values of at least {count} calibrations, over at least {days} "
            "days."
        )
        return (
            "too-few-data",
            None,
            Message(template, count=MIN_CALIBRATIONS, days=_MIN_HISTORY_DAYS),
        )
    if any((one["points"][-1]["expanded_uncertainty"] or 0) >= not_none(allowed) for one in fitted):
        return (
            "too-few-data",
            None,
            "No interval can be calculated, because the uncertainty of the latest calibration is "
            "at least as large as the allowed change. The allowed change is the largest drift "
            "that you accept between two calibrations. Obtain a calibration with a smaller "
            "uncertainty, or enter a larger allowed change.",
        )
    limits = (one["longest_interval_days"] for one in fitted)
    longest_days = min((max(days, 1) for days in limits if days is not None), default=None)
    history_days = min(
        (one["points"][-1]["date"] - one["points"][0]["date"]).days for one in fitted
    )
    # A line says little about a time that is longer than the history behind it.
    supported_days = min(longest_days or history_days, history_days)
    evidence = (
        Message(
            "The drift could exceed the allowed change (the largest acceptable drift) {days} days "
            "after a calibration.",
            days=longest_days,
        )
        if longest_days
        else "The calibrations show no drift."
    )
    if interval_days is None:
        template = (
            "The calibration certificate has no due date. Use a calibration interval of at most "
            "{days} days."
        )
        return "keep", supported_days, sentences(Message(template, days=supported_days), evidence)
    recommendation: Recommendation = "keep"
    days, template = interval_days, "Keep the interval of {now} days."
    if longest_days and longest_days < interval_days:
        recommendation, days = "shorten", longest_days
        template = "Shorten the interval from {now} days to at most {days} days."
    elif any(one["points"][-1]["changed"] for one in series):
        template = (
            "Keep the interval of {now} days, because the latest calibration differs significantly "
            "from the previous calibration."
        )
    elif supported_days >= 1.5 * interval_days:
        recommendation, days = "lengthen", min(supported_days, 2 * interval_days)
        template = "You may lengthen the interval from {now} days to at most {days} days."
    return (
        recommendation,
        days,
        sentences(Message(template, now=interval_days, days=days), evidence),
    )
