"""Calibrating a pycnometer with water (ISO 5281, 6.2.3)."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Self

from sqlalchemy import bindparam, exists, select

from daq import __version__
from daq.equipment import register
from daq.lab.errors import Refused
from daq.lab.settings import ProcedureSettings
from daq.methods import calibration, iso5281
from daq.methods.uncertainty import model
from daq.methods.uncertainty.budget import Budget
from daq.methods.uncertainty.inputs import Calibrated
from daq.procedures import filling
from daq.procedures.filling import READ_BATH, FillingSteps
from daq.runs.checks import Check
from daq.runs.run import PointView, Report, ResultView, Run
from daq.runs.standing import withdrawn_because
from daq.runs.steps import Step, corrected
from db.records import Records
from db.schema import (
    CalibrationRow,
    DeterminationRow,
    EquipmentRow,
    PointRow,
    StepRow,
    WithdrawalRow,
)

_OF_A_VESSEL = (
    select(CalibrationRow.id)
    .where(
        CalibrationRow.equipment_id == bindparam("vessel_id"),
        CalibrationRow.in_force_from <= bindparam("day"),
    )
    .order_by(CalibrationRow.in_force_from.desc(), CalibrationRow.id.desc())
)
_ACCEPTED = _OF_A_VESSEL.where(
    CalibrationRow.verdict == "accepted",
    ~exists().where(WithdrawalRow.run_id == CalibrationRow.run_id),
)


class CalibrationView(ResultView):
    pycnometer: str
    verdict: str
    intercept_ml: float
    slope_ml_per_unit: float
    max_deviation_divisions: float
    points: list[PointView]


class Calibration(Run[CalibrationRow]):
    kind = "calibration"
    apparatus = "pycnometer"
    actions = filling.ACTIONS
    result_table = CalibrationRow
    fillings = range(calibration.MIN_POINTS, 51)
    certified = False

    @property
    def plan(self) -> list[Step]:
        return filling.plan(self.record.fillings)

    @property
    def headline(self) -> str:
        return f"calibration of {self.equipment.name}"

    def title(self, step: Step) -> str:
        which = f", filling {step.filling} of {self.record.fillings}" if step.filling else ""
        return step.action.title + which

    def instruction(self, step: Step) -> str:
        if Step(READ_BATH, step.filling - 1) in self.done and not self.repeats:
            fill = "Take a little water out"
        else:
            fill = f"Fill {self.equipment.name} with boiled and cooled distilled water"
        level = f"until each arm reads about {self.arm_target(step.filling):.1f}."
        return filling.instruction(self, step, f"{fill}, {level}")

    def arm_target(self, number: int) -> float:
        """Levels spread evenly from near the top of the scale to near the bottom."""
        scale = register.scale_of(self.equipment)
        share = 15 / 16 - 14 / 16 * (number - 1) / (self.record.fillings - 1)
        return float(scale.lowest) + float(scale.highest - scale.lowest) * share

    def check_sightings(self, seen: StepRow) -> None:
        filling.check_arms(self, seen)

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        yield from filling.check_weighing(records, self, seen)
        if seen.name == READ_BATH.name:
            iso5281.m1(iso5281.recorded_temperature_c(corrected(seen)))

    @cached_property
    def filled(self) -> list[FillingSteps]:
        return [filling.steps_of(self, n) for n in range(1, self.record.fillings + 1)]

    @cached_property
    def _line(self) -> calibration.Calibration:
        fillings = [each.filling for each in self.filled]
        return calibration.calibrate(fillings, register.scale_of(self.equipment))

    def work_out(self, records: Records, basis: int | None) -> CalibrationRow:
        # Even under a clock that was set back, the calibration just made is the one in force.
        before = None if self.imported else self.in_force(records, self.equipment)
        return CalibrationRow(
            run_id=self.id,
            performed_on=self.day,
            equipment_id=self.equipment.id,
            in_force_from=max(self.day, before.found.in_force_from) if before else self.day,
            verdict="accepted" if self._line.accepted else "rejected",
            intercept_ml=self._line.intercept_ml,
            slope_ml_per_unit=self._line.slope_ml_per_unit,
            max_deviation_divisions=self._line.max_deviation_divisions,
            warnings=list(self._line.warnings),
            method=iso5281.VERSION,
            software=__version__,
        )

    def work_out_parts(self, result_id: int) -> list[PointRow]:
        return [
            PointRow(
                calibration_id=result_id,
                filling=steps.bath.filling,
                empty_step_id=steps.empty.id,
                filled_step_id=steps.filled.id,
                temperature_step_id=steps.bath.id,
                mass_g=point.filling.mass_g,
                scale_sum=point.filling.scale_sum,
                temperature_c=point.filling.temperature_c,
                volume_20c_ml=point.volume_20c_ml,
                deviation_divisions=point.deviation_divisions,
            )
            for steps, point in zip(self.filled, self._line.points, strict=True)
        ]

    def points(self, records: Records) -> list[PointRow]:
        return records.where(PointRow.calibration_id, self.found.id)

    def parts(self, records: Records) -> list[tuple[PointRow, str]]:
        return [
            (
                point,
                f"Point {point.filling}: {point.mass_g:.4f} g at {point.temperature_c} °C is "
                f"{point.volume_20c_ml:.5f} mL, at scale {point.scale_sum}, "
                f"{point.deviation_divisions:+z.2f} divisions off the line",
            )
            for point in self.points(records)
        ]

    @property
    def basis_used(self) -> None:
        return None

    @property
    def passed(self) -> bool:
        return self.found.verdict == "accepted"

    @property
    def warnings(self) -> Sequence[str]:
        return self.found.warnings

    def calibrated(self, records: Records) -> Calibrated:
        return Calibrated(
            f"{self.equipment.name}, {self.name}",
            register.scale_of(self.equipment).division,
            tuple(each.weighed(records) for each in self.filled),
        )

    def relied_on_by(self, records: Records) -> list[DeterminationRow]:
        """All that were worked out from its line."""
        return records.where(DeterminationRow.calibration_id, self.found.id)

    def budget(self, records: Records) -> Budget:
        if not self.passed:
            raise Refused(
                f"{self.name} rejected {self.equipment.name}: no straight line describes its "
                "volume, so there is no budget. Calibrate it again."
            )
        return model.volume_budget(self.calibrated(records))

    def view(self, records: Records, common: ResultView) -> CalibrationView:
        return {
            **common,
            "pycnometer": self.equipment.name,
            "verdict": self.found.verdict,
            "intercept_ml": self.found.intercept_ml,
            "slope_ml_per_unit": self.found.slope_ml_per_unit,
            "max_deviation_divisions": self.found.max_deviation_divisions,
            "points": [_point_view(point) for point in self.points(records)],
        }

    def report(self, records: Records) -> Report:
        line, points = self.found, self.points(records)
        worst = max(points, key=lambda point: abs(point.deviation_divisions))
        return Report(
            line.verdict,
            f"{self.equipment.name} is {line.verdict}: its worst point, number {worst.filling}, is "
            f"{line.max_deviation_divisions:.3f} divisions off the line."
            + ("" if self.passed else " It cannot be used until a new calibration passes."),
            f"V20 = {line.intercept_ml:.5f} + {line.slope_ml_per_unit:.7f} × scale, in mL",
            points=[_point_view(point) for point in points],
        )

    def summary(self) -> str:
        line = self.found
        return (
            f"V20 = {line.intercept_ml:.6f} + {line.slope_ml_per_unit:.8f} × scale, {line.verdict}"
        )

    # A vessel's calibrations

    @classmethod
    def of_vessel(
        cls, records: Records, vessel: EquipmentRow, day: date = date.max
    ) -> Iterator[Self]:
        """Those that had come into force by that day, the latest first."""
        for line_id in records.values(_OF_A_VESSEL, vessel_id=vessel.id, day=day):
            yield cls.load(records, records.get(CalibrationRow, line_id).run_id)

    @classmethod
    def in_force(cls, records: Records, vessel: EquipmentRow, day: date = date.max) -> Self | None:
        """The latest, whatever its verdict: a rejection outranks an older pass."""
        return next(cls.of_vessel(records, vessel, day), None)

    @classmethod
    def usable(cls, records: Records, vessel: EquipmentRow, day: date = date.max) -> Self:
        run = cls.in_force(records, vessel, day)
        if run is None:
            fault = "has no calibration" + ("" if day == date.max else f" on or before {day}") + "."
        elif not run.passed:
            fault = f"was rejected by calibration {run.name} on {run.found.performed_on}."
        elif why := withdrawn_because(records, run):
            fault = f"has no calibration that stands. {why}."
        else:
            return run
        raise Refused(
            f"Pycnometer {vessel.name} {fault} It cannot be used until a new calibration passes."
        )

    @classmethod
    def blocks(cls, records: Records, item: EquipmentRow) -> str | None:
        if item.kind != cls.apparatus:
            return None
        try:
            cls.usable(records, item)
        except Refused as refusal:
            return str(refusal) if cls.in_force(records, item) else "not calibrated yet"
        return None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        run = cls.in_force(records, item) if item.kind == cls.apparatus else None
        return last_day(run.found, settings) if run and run.passed else None


def accepted_lines(records: Records, vessel: EquipmentRow) -> list[CalibrationRow]:
    """Oldest first, without those whose run was withdrawn."""
    return records.rows(CalibrationRow, _ACCEPTED, vessel_id=vessel.id, day=date.max)[::-1]


def mid_scale_ml(vessel: EquipmentRow, line: CalibrationRow) -> float:
    scale = register.scale_of(vessel)
    return line.intercept_ml + line.slope_ml_per_unit * float(scale.lowest + scale.highest)


def last_day(line: CalibrationRow, settings: ProcedureSettings) -> date:
    return line.performed_on + timedelta(days=settings.calibration_interval_days)


def _point_view(point: PointRow) -> PointView:
    return {
        "point": point.filling,
        "mass_g": float(point.mass_g),
        "scale_sum": float(point.scale_sum),
        "temperature_c": float(point.temperature_c),
        "volume_20c_ml": point.volume_20c_ml,
        "deviation_divisions": point.deviation_divisions,
    }
