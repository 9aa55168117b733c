"""Calibrating a pycnometer with water (ISO 5281, 6.2.3)."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any

from daq.equipment import register
from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, Topic, ask, tell
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, sentences
from daq.methods import calibration, control, iso5281, registry
from daq.methods.rounding import round_to
from daq.methods.run_inputs import CalculatedRun
from daq.methods.uncertainty.budget import Budget
from daq.procedures import filling, lines, slips
from daq.procedures.filling import READ_BATH, FillingSteps
from daq.procedures.with_water import VolumeChange, WithWater, moved_in_words
from daq.runs.advice import JUSTIFY, how_to_replace
from daq.runs.checks import Check
from daq.runs.history import name_of
from daq.runs.run import PointView, Report, ResultView
from daq.runs.steps import GIVE_VERDICT, Step, corrected
from db.records import Records
from db.schema import CalibrationRow, DeterminationRow, EquipmentRow, PointRow, RunRow, StepRow


class CalibrationView(ResultView):
    pycnometer: str
    verdict: str
    intercept_ml: float
    slope_ml_per_unit: float
    max_deviation_divisions: float
    points: list[PointView]


class Calibration(WithWater[CalibrationRow]):
    kind = "calibration"
    actions = filling.ACTIONS
    result_table = CalibrationRow
    audit_template = "{run}: {equipment} is {verdict}."
    part_links = (PointRow.calibration_id,)
    tested_equipment_link = CalibrationRow.equipment_id
    dependent_links = (DeterminationRow.calibration_id,)
    fillings = range(calibration.MIN_POINTS, 51)

    @property
    def plan(self) -> list[Step]:
        return filling.plan(self.record.fillings)

    def instruction(self, step: Step) -> str:
        if step is GIVE_VERDICT:
            return (
                "Correct a value that was mistyped, or do a filling again. Then give the verdict."
            )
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
        yield from filling.check_weighing(records, self, seen, self._earlier_line(records))
        if seen.name == READ_BATH.name:
            iso5281.m1(iso5281.recorded_temperature_c(corrected(seen)))

    def _earlier_line(self, records: Records) -> CalibrationRow | None:
        earlier = lines.around(records, self.equipment, self.id)[0]
        until = self.known_until(self.record.started_on)
        return next((e for e in earlier if lines.is_accepted(e) and e.in_force_from <= until), None)

    def own_findings(self, records: Records) -> Iterator[Finding]:
        earlier = self._earlier_line(records)
        known_g = lines.empty_g(records, earlier) if earlier else None
        yield from slips.empty_under_a_moved_zero(self, known_g)
        if known_g is not None:
            yield from slips.wrong_vessel(
                records, self, known_g, lines.last_empty_g, may_have_changed=True
            )
        if not (self.result and self.passed):  # a line that holds vouches for its points
            yield from slips.uneven_arms(self, slips.arms_of(records, earlier) if earlier else [])
            yield from slips.impossible_filling(self, earlier, "water") if earlier else ()
        if self.result:
            yield from (tell("off-the-line", each, Topic.WARNING) for each in self.found.warnings)
        if self.next is GIVE_VERDICT or (self.result and self.passed):
            yield from self._bunched_points()
        if self.result and self.passed:
            yield from self._against_earlier(records, earlier)

    def _bunched_points(self) -> Iterator[Finding]:
        """6.2.3 wants them at about equal distances over the whole length."""
        scale = register.scale_of(self.equipment)
        sums = [filling.scale_sum(steps.bath) for steps in self.filled]
        below, above = calibration.widest_gap(sums, scale)
        if (
            100 * (above - below) / (2 * (scale.highest - scale.lowest))
            > self.settings.calibration_gap_pct
        ):
            remedy = (
                how_to_replace(self)
                if self.result
                else "To spread the levels, repeat fillings at the missing levels."
            )
            yield ask(
                "points-bunched",
                Message(
                    "The calibration of {equipment} has no point between scale {below} and "
                    "{above}, so it does not test the bore there (ISO 5281, 6.2.3).",
                    equipment=self.equipment.name,
                    below=below,
                    above=above,
                ),
                sentences("The levels must be spread evenly over the scale.", remedy, JUSTIFY),
            )

    def _against_earlier(
        self, records: Records, earlier: CalibrationRow | None
    ) -> Iterator[Finding]:
        for line in islice(lines.around(records, self.equipment, self.id)[0], 1):
            if not lines.is_accepted(line):
                run = name_of(records.get(RunRow, line.run_id))
                fact = Message(
                    "This pass follows a rejection of {pycnometer}, by {run} on {day}.",
                    pycnometer=self.equipment.name,
                    run=run,
                    day=line.performed_on,
                )
                yield tell("follows-rejection", fact, Topic.WARNING)
        if earlier and (moved := volume_moved(records, self.equipment, earlier, self.found)):
            yield slips.volume_moved_at(self, moved)

    @cached_property
    def filled(self) -> list[FillingSteps]:
        return [filling.steps_of(self, n) for n in range(1, self.record.fillings + 1)]

    def calculate_result(self, records: Records, basis: int | None) -> CalibrationRow:
        # Even under a clock that was set back, the calibration just made is the one in force.
        before = None if self.imported else lines.in_force(records, self.equipment)
        in_force_from = max(self.day, before.in_force_from) if before else self.day
        columns = self.calculate(records, basis)
        del columns["points"]
        return CalibrationRow(
            **columns,
            equipment_id=self.equipment.id,
            in_force_from=self.results[0].in_force_from if self.results else in_force_from,
        )

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        return {"scale": register.scale_of(self.equipment)}

    def calculate_parts(self, records: Records, result_id: int) -> list[PointRow]:
        points = self.calculate(records, None)["points"]
        return [
            PointRow(calibration_id=result_id, filling=steps.bath.filling, **steps.links, **point)
            for steps, point in zip(self.filled, points, strict=True)
        ]

    def points(self, records: Records) -> list[PointRow]:
        return lines.points_of(records, self.found)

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
    def passed(self) -> bool:
        return lines.is_accepted(self.found)

    def calculated(self, records: Records) -> CalculatedRun:
        points = [vars(point) for point in self.points(records)]
        return CalculatedRun(self.inputs(records, None), vars(self.found) | {"points": points})

    def budget(self, records: Records) -> Budget:
        if not self.passed:
            raise Refused(
                "{name} rejected {equipment}: no straight line describes its "
                "volume, so there is no budget. Calibrate it again.",
                name=self.name,
                equipment=self.equipment.name,
            )
        return registry.calculate_budget([self.calculated(records)])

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
            good=self.passed,
            points=[_point_view(point) for point in points],
        )

    def preview(self, records: Records) -> Report:
        points = self.calculate_parts(records, 0)
        worst = max(points, key=lambda point: abs(point.deviation_divisions))
        would = self.calculate(records, None)["verdict"]
        return Report(
            would,
            f"With these points, {self.equipment.name} would be {would}: the worst is "
            f"{abs(worst.deviation_divisions):.3f} divisions off the line, and the limit is 0.5."
            + (
                "" if would == "accepted" else " One wrong value tilts the line, so check them all."
            ),
            points=[_point_view(point) for point in points],
            good=would == "accepted",
        )

    def summary(self) -> str:
        line = self.found
        return (
            f"V20 = {line.intercept_ml:.6f} + {line.slope_ml_per_unit:.8f} × scale, {line.verdict}"
        )

    def as_cited(self) -> str:
        return f"within {round_to(self.found.max_deviation_divisions, '0.001')} divisions"

    # A vessel's calibrations

    @classmethod
    def in_force(cls, records: Records, vessel: EquipmentRow, day: date) -> CalibrationRow | None:
        return lines.in_force(records, vessel, day)

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        line = lines.in_force(records, item) if cls.fits(item) else None
        return lines.last_day(line, settings) if line and lines.is_accepted(line) else None


def volume_moved(
    records: Records, vessel: EquipmentRow, earlier: CalibrationRow, later: CalibrationRow
) -> VolumeChange | None:
    """Return the change if two calibrations differ by more than would move a density by r."""
    then_ml, now_ml = (lines.mid_scale_ml(vessel, line) for line in (earlier, later))
    if control.volume_limits(then_ml).state(now_ml) != "action":
        return None
    scale = register.scale_of(vessel)
    largest_share = max(  # two straight lines are furthest apart at one end of the scale
        abs(lines.volume_ml(later, 2 * mark) / lines.volume_ml(earlier, 2 * mark) - 1)
        for mark in (scale.lowest, scale.highest)
    )
    fact = moved_in_words(records, vessel, now_ml / then_ml - 1, earlier, later)
    return VolumeChange(fact, Fault(volume_share=largest_share))


def _point_view(point: PointRow) -> PointView:
    return {
        "point": point.filling,
        "mass_g": float(point.mass_g),
        "scale_sum": float(point.scale_sum),
        "temperature_c": float(point.temperature_c),
        "volume_20c_ml": point.volume_20c_ml,
        "deviation_divisions": point.deviation_divisions,
    }
