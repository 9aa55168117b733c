"""A pycnometer's calibration lines, in the order in which they came into force."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from sqlalchemy import bindparam, func, select

from daq.equipment import register
from daq.lab.errors import Refused
from daq.lab.settings import ProcedureSettings
from daq.runs.history import History
from daq.runs.steps import corrected
from db.records import Records
from db.schema import (
    CalibrationRow,
    EquipmentRow,
    PointRow,
    RunRow,
    StepRow,
    VolumeRow,
    WithdrawalRow,
)

Calibrated = TypeVar("Calibrated", CalibrationRow, VolumeRow)

_ITS_OWN = CalibrationRow.equipment_id == bindparam("vessel_id")
_LAST_DAY = select(func.max(CalibrationRow.in_force_from)).where(
    _ITS_OWN, CalibrationRow.in_force_from <= bindparam("until")
)
_LAST_DAYS = (
    select(CalibrationRow.id)
    .where(_ITS_OWN, CalibrationRow.in_force_from == _LAST_DAY.correlate(None).scalar_subquery())
    .order_by(CalibrationRow.id)
)


def of_vessel(records: Records, vessel: EquipmentRow) -> list[CalibrationRow]:
    """Each calibration's last result, oldest first. One worked out again keeps its place."""
    return records.cached((of_vessel, vessel), lambda: _of_vessel(records, vessel))


def _of_vessel(records: Records, vessel: EquipmentRow) -> list[CalibrationRow]:
    lines = _last_results(records.where(CalibrationRow.equipment_id, vessel.id))
    if records.moves(RunRow.equipment_id, vessel.id):  # one may be another vessel's now
        lines = [e for e in lines if records.latest(CalibrationRow.run_id, e.run_id) == e]
    return sorted(lines, key=lambda line: line.in_force_from)


def _last_results(rows: list[CalibrationRow]) -> list[CalibrationRow]:
    return list({row.run_id: row for row in rows}.values())


def _of_the_last_day(records: Records, vessel: EquipmentRow, until: date) -> list[CalibrationRow]:
    if records.moves(RunRow.equipment_id, vessel.id):
        lines = [line for line in of_vessel(records, vessel) if line.in_force_from <= until]
        return [line for line in lines if line.in_force_from == lines[-1].in_force_from]
    return _last_results(records.rows(CalibrationRow, _LAST_DAYS, vessel_id=vessel.id, until=until))


def in_force(records: Records, vessel: EquipmentRow, day: date = date.max) -> CalibrationRow | None:
    """The latest, whatever its verdict: a rejection outranks an older pass."""
    that_day = _of_the_last_day(records, vessel, day)
    if len(that_day) > 1:  # a sheet gives no time of day, so its pass may be the earlier one
        live = [line for line in that_day if not records.get(RunRow, line.run_id).import_id]
        if live and not is_accepted(live[-1]) and not is_withdrawn(records, live[-1]):
            return live[-1]
    return that_day[-1] if that_day else None


def around(
    records: Records, vessel: EquipmentRow, run_id: int
) -> tuple[Iterator[CalibrationRow], Iterator[CalibrationRow]]:
    """The lines before a run's own and those after it, the nearest first. None is withdrawn."""
    lines = of_vessel(records, vessel)
    place = next((n for n, line in enumerate(lines) if line.run_id == run_id), len(lines))
    before, after = lines[:place][::-1], lines[place + 1 :]
    return standing(records, before), standing(records, after)


def standing(records: Records, lines: list[CalibrationRow]) -> Iterator[CalibrationRow]:
    return (line for line in lines if not is_withdrawn(records, line))


def is_accepted(line: CalibrationRow) -> bool:
    return line.verdict == "accepted"


def is_withdrawn(records: Records, line: CalibrationRow | VolumeRow) -> bool:
    return records.latest(WithdrawalRow.run_id, line.run_id) is not None


def points_of(records: Records, line: CalibrationRow) -> list[PointRow]:
    return records.cached(
        (points_of, line), lambda: records.where(PointRow.calibration_id, line.id)
    )


def empty_g(records: Records, line: CalibrationRow) -> Decimal:
    return corrected(records.get(StepRow, points_of(records, line)[0].empty_step_id))


def last_empty_g(records: Records, vessel: EquipmentRow) -> Decimal | None:
    last = next(standing(records, of_vessel(records, vessel)[-1:]), None)
    return empty_g(records, last) if last else None


def accepted_for(run: History, calibration: Calibrated) -> Calibrated:
    if (calibration.equipment_id, calibration.verdict) != (run.equipment.id, "accepted"):
        raise Refused("{run} has no accepted calibration of its vessel.", run=run.name)
    return calibration


def volume_ml(line: CalibrationRow, scale_sum: Decimal) -> float:
    return line.intercept_ml + line.slope_ml_per_unit * float(scale_sum)


def mid_scale_ml(vessel: EquipmentRow, line: CalibrationRow) -> float:
    scale = register.scale_of(vessel)
    return volume_ml(line, scale.lowest + scale.highest)


def last_day(line: CalibrationRow | VolumeRow, settings: ProcedureSettings) -> date:
    return line.performed_on + timedelta(days=settings.calibration_interval_days)
