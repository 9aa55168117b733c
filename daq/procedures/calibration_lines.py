"""Look up the calibration lines of a bicapillary pycnometer.

A calibration line is the result of a calibration: the volume as a function of the scale sum.
"""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from sqlalchemy import bindparam, func, select

from daq.equipment import register
from daq.lab.errors import Refused
from daq.lab.settings import ProcedureSettings
from daq.runs.history import RunHistory
from daq.runs.steps import corrected_value
from db.dependencies import watch
from db.records import Records
from db.schema import (
    CalibrationPointRow,
    CalibrationRow,
    EquipmentRow,
    RunRow,
    StepRow,
    VolumeRow,
    WithdrawalRow,
)

CalibrationResult = TypeVar("CalibrationResult", CalibrationRow, VolumeRow)

_IS_OF_PYCNOMETER = CalibrationRow.equipment_id == bindparam("pycnometer_id")
_LAST_DAY = select(func.max(CalibrationRow.in_force_from)).where(
    _IS_OF_PYCNOMETER, CalibrationRow.in_force_from <= bindparam("until")
)
_LINES_OF_LAST_DAY = (
    select(CalibrationRow.id)
    .where(
        _IS_OF_PYCNOMETER,
        CalibrationRow.in_force_from == _LAST_DAY.correlate(None).scalar_subquery(),
    )
    .order_by(CalibrationRow.id)
)
_LINES_BY_DAY = watch(CalibrationRow.equipment_id, range_of=CalibrationRow.in_force_from)
_LINES_BY_RUN = watch(CalibrationRow.run_id)


def list_lines(records: Records, pycnometer: EquipmentRow) -> list[CalibrationRow]:
    """Return each calibration's latest result, oldest first. Recalculation keeps the order."""
    return records.cached((list_lines, pycnometer), lambda: _load_lines(records, pycnometer))


def _load_lines(records: Records, pycnometer: EquipmentRow) -> list[CalibrationRow]:
    lines = _last_results(records.where(CalibrationRow.equipment_id, pycnometer.id))
    if records.revisions_involving(
        RunRow.equipment_id, pycnometer.id
    ):  # a run may have moved to another pycnometer
        lines = [
            line for line in lines if records.latest(CalibrationRow.run_id, line.run_id) == line
        ]
    return sorted(lines, key=lambda line: line.in_force_from)


def _last_results(rows: list[CalibrationRow]) -> list[CalibrationRow]:
    return list({row.run_id: row for row in rows}.values())


def _lines_of_last_day(
    records: Records, pycnometer: EquipmentRow, until: date
) -> list[CalibrationRow]:
    if records.revisions_involving(RunRow.equipment_id, pycnometer.id):
        lines = [line for line in list_lines(records, pycnometer) if line.in_force_from <= until]
        return [line for line in lines if line.in_force_from == lines[-1].in_force_from]
    return _last_results(
        records.rows(CalibrationRow, _LINES_OF_LAST_DAY, pycnometer_id=pycnometer.id, until=until)
    )


def in_force(
    records: Records, pycnometer: EquipmentRow, day: date = date.max
) -> CalibrationRow | None:
    """Return a pycnometer's latest calibration up to a day, whether accepted or rejected."""
    that_day = _lines_of_last_day(records, pycnometer, day)
    if len(that_day) > 1:  # an imported acceptance has no time, so it may be the earlier result
        live = [line for line in that_day if not records.get(RunRow, line.run_id).import_id]
        if live and not is_accepted(live[-1]) and not is_invalidated(records, live[-1]):
            return live[-1]
    return that_day[-1] if that_day else None


def lines_before_and_after(
    records: Records, pycnometer: EquipmentRow, run_id: int
) -> tuple[Iterator[CalibrationRow], Iterator[CalibrationRow]]:
    """Return the pycnometer's valid calibrations before and after a given one, nearest first."""
    has_no_moved_run = not records.revisions_involving(RunRow.equipment_id, pycnometer.id)
    with records.untracked() if has_no_moved_run else nullcontext():
        lines = list_lines(records, pycnometer)
    position = next(
        (index for index, line in enumerate(lines) if line.run_id == run_id), len(lines)
    )
    own_day = lines[position].in_force_from if position < len(lines) else None

    def before() -> Iterator[CalibrationRow]:
        records.depends_on(_LINES_BY_DAY, pycnometer.id, high=own_day)
        yield from lines[:position][::-1]

    def after() -> Iterator[CalibrationRow]:
        # A new calibration matters only if the caller reads as far as that calibration.
        for line in lines[position + 1 :]:
            records.depends_on(_LINES_BY_DAY, pycnometer.id, high=line.in_force_from)
            yield line
        records.depends_on(_LINES_BY_DAY, pycnometer.id)

    records.depends_on(_LINES_BY_RUN, run_id)
    return exclude_invalidated(records, before()), exclude_invalidated(records, after())


def exclude_invalidated(
    records: Records, lines: Iterable[CalibrationRow]
) -> Iterator[CalibrationRow]:
    """Remove the calibration results that have been invalidated."""
    return (line for line in lines if not is_invalidated(records, line))


def is_accepted(line: CalibrationRow) -> bool:
    """Return whether the calibration accepted the pycnometer."""
    return line.verdict == "accepted"


def is_invalidated(records: Records, line: CalibrationRow | VolumeRow) -> bool:
    """Return whether the calibration has been invalidated."""
    return records.latest(WithdrawalRow.run_id, line.run_id) is not None


def points_of(records: Records, line: CalibrationRow) -> list[CalibrationPointRow]:
    """Return the measured points to which a calibration's straight line was fitted."""
    return records.cached(
        (points_of, line), lambda: records.where(CalibrationPointRow.calibration_id, line.id)
    )


def empty_g(records: Records, line: CalibrationRow) -> Decimal:
    """Return the pycnometer's empty mass at this calibration."""
    return corrected_value(records.get(StepRow, points_of(records, line)[0].empty_step_id))


def last_empty_g(records: Records, pycnometer: EquipmentRow) -> Decimal | None:
    """Return the empty mass at the latest calibration, unless that calibration was invalidated."""
    last = next(exclude_invalidated(records, list_lines(records, pycnometer)[-1:]), None)
    return empty_g(records, last) if last else None


def require_accepted_calibration(
    run: RunHistory, calibration: CalibrationResult
) -> CalibrationResult:
    """Return the calibration, or raise Refused unless the run's pycnometer passed it."""
    if (calibration.equipment_id, calibration.verdict) != (run.equipment.id, "accepted"):
        raise Refused(
            "{run} has no accepted calibration of its pycnometer. Check the calibrations of that "
            "pycnometer.",
            run=run.name,
        )
    return calibration


def volume_ml(line: CalibrationRow, scale_sum: Decimal) -> float:
    """Return the volume at 20 °C for a scale sum."""
    return line.intercept_ml + line.slope_ml_per_unit * float(scale_sum)


def mid_scale_ml(pycnometer: EquipmentRow, line: CalibrationRow) -> float:
    """Return the volume at 20 °C when both levels are in the middle of the scale."""
    scale = register.scale_of(pycnometer)
    return volume_ml(line, scale.lowest + scale.highest)


def valid_until(line: CalibrationRow | VolumeRow, settings: ProcedureSettings) -> date:
    """Return the last day before the calibration is overdue."""
    return line.performed_on + timedelta(days=settings.calibration_interval_days)
