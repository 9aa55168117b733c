"""Calibrate a bicapillary pycnometer with water (ISO 5281, 6.2.3)."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any

from daq.equipment import register
from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, Topic, note_finding, warning_finding
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import calibration, control, iso5281, registry
from daq.methods.rounding import round_to
from daq.methods.run_inputs import CalculatedRun
from daq.methods.uncertainty.budget import Budget
from daq.procedures import bicapillary_steps, calibration_lines, plausibility_checks
from daq.procedures.bicapillary_steps import READ_BATH, FillingSteps
from daq.procedures.water_calibration import (
    REVIEW_INSTRUCTION,
    VolumeChange,
    WaterCalibration,
    describe_volume_change,
)
from daq.runs.advice import JUSTIFY, how_to_replace
from daq.runs.checks import Check
from daq.runs.history import format_run_name
from daq.runs.own_uncertainties import assumptions_of
from daq.runs.run import PointView, ResultReport, ResultView
from daq.runs.steps import CONFIRM_RESULT, Step, corrected_value
from db.records import Records
from db.schema import (
    CalibrationPointRow,
    CalibrationRow,
    DeterminationRow,
    EquipmentRow,
    RunRow,
    StepRow,
)


class CalibrationView(ResultView):
    """The calibration of a bicapillary pycnometer, as JSON."""

    pycnometer: str
    verdict: str
    intercept_ml: float
    slope_ml_per_unit: float
    max_deviation_divisions: float
    points: list[PointView]


class Calibration(WaterCalibration[CalibrationRow]):
    """Several fillings with water, which give the volume as a linear function of the scale sum."""

    kind = "calibration"
    actions = bicapillary_steps.ACTIONS
    result_table = CalibrationRow
    audit_template = "{run}: {equipment} is {verdict}."
    part_links = (CalibrationPointRow.calibration_id,)
    tested_equipment_link = CalibrationRow.equipment_id
    dependent_links = (DeterminationRow.calibration_id,)
    fillings = range(calibration.MIN_POINTS, 51)

    @property
    def plan(self) -> list[Step]:
        """The empty weighing, and then a weighing and a bath reading for each filling."""
        return bicapillary_steps.plan(self.record.fillings)

    def instruction(self, step: Step) -> str:
        """Return the instruction for a step, with the target level of each filling."""
        if step is CONFIRM_RESULT:
            return REVIEW_INSTRUCTION
        is_filled = Step(READ_BATH, step.filling - 1) in self.done and not self.repeats
        fill = Message(
            "Remove water from {pycnometer} until each arm reads about {level:.1f}."
            if is_filled
            else "Fill {pycnometer} with boiled and cooled distilled water until each arm reads "
            "about {level:.1f}.",
            pycnometer=self.equipment.name,
            level=self.arm_target(step.filling),
        )
        return bicapillary_steps.instruction(self, step, fill)

    def arm_target(self, number: int) -> float:
        """Return a filling's target level. Levels are evenly spaced from near the top downwards."""
        scale = register.scale_of(self.equipment)
        share = 15 / 16 - 14 / 16 * (number - 1) / (self.record.fillings - 1)
        return float(scale.lowest) + float(scale.highest - scale.lowest) * share

    def validate_manual_inputs(self, attempt: StepRow) -> None:
        """Reject an arm reading that is outside the scale."""
        bicapillary_steps.check_arms(self, attempt)

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Check a weighing, or check that the bath temperature is within the table of M1."""
        yield from bicapillary_steps.check_weighing(
            records, self, attempt, self._previous_accepted_line(records)
        )
        if attempt.name == READ_BATH.name:
            iso5281.m1(iso5281.recorded_temperature_c(corrected_value(attempt)))

    def _previous_accepted_line(self, records: Records) -> CalibrationRow | None:
        earlier = calibration_lines.lines_before_and_after(records, self.equipment, self.id)[0]
        until = self.calibration_cutoff(self.record.started_on)
        accepted = filter(calibration_lines.is_accepted, earlier)
        return next((line for line in accepted if line.in_force_from <= until), None)

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Yield the findings about the readings, the fitted line and the previous calibration."""
        earlier = self._previous_accepted_line(records)
        calibrated_empty_g = calibration_lines.empty_g(records, earlier) if earlier else None
        yield from plausibility_checks.zero_drift_findings(self, calibrated_empty_g)
        if calibrated_empty_g is not None:
            yield from plausibility_checks.wrong_pycnometer_findings(
                records,
                self,
                calibrated_empty_g,
                calibration_lines.last_empty_g,
                may_have_changed=True,
            )
        if not (self.result and self.passed):  # an accepted line confirms its own points
            yield from plausibility_checks.arm_difference_findings(
                self, plausibility_checks.arm_steps_of(records, earlier) if earlier else []
            )
            yield from (
                plausibility_checks.filled_mass_findings(self, earlier, "water") if earlier else ()
            )
        if self.result:
            yield from (
                note_finding("off-the-line", warning, Topic.WARNING)
                for warning in self.finished_result.warnings
            )
        if self.next is CONFIRM_RESULT or (self.result and self.passed):
            yield from self._uneven_spacing_findings()
        if self.result and self.passed:
            yield from self._compare_with_previous(records, earlier)

    def _uneven_spacing_findings(self) -> Iterator[Finding]:
        """Yield a warning unless the points are spread evenly over the whole scale (6.2.3)."""
        scale = register.scale_of(self.equipment)
        sums = [bicapillary_steps.scale_sum(steps.bath) for steps in self.filling_steps]
        below, above = calibration.widest_gap(sums, scale)
        if (
            100 * (above - below) / (2 * (scale.highest - scale.lowest))
            > self.settings.calibration_gap_pct
        ):
            remedy = (
                how_to_replace(self)
                if self.result
                else (
                    "To spread the calibration points, fill the pycnometer again. Choose water "
                    "levels in the part of the scale that has no point yet."
                )
            )
            yield warning_finding(
                "points-bunched",
                Message(
                    "The calibration of {equipment} has no point (measured water level) where the "
                    "sum of the two arm readings is between {below} and {above}. The capillaries "
                    "were not tested in that range (ISO 5281, 6.2.3).",
                    equipment=self.equipment.name,
                    below=below,
                    above=above,
                ),
                sentences(
                    "The water levels of a calibration must be spread evenly over the pycnometer's "
                    "scale.",
                    remedy,
                    JUSTIFY,
                ),
            )

    def _compare_with_previous(
        self, records: Records, earlier: CalibrationRow | None
    ) -> Iterator[Finding]:
        for line in islice(
            calibration_lines.lines_before_and_after(records, self.equipment, self.id)[0], 1
        ):
            if not calibration_lines.is_accepted(line):
                run = format_run_name(records.get(RunRow, line.run_id))
                fact = Message(
                    "{pycnometer} failed its previous calibration ({run}, on {day}).",
                    pycnometer=self.equipment.name,
                    run=run,
                    day=line.performed_on,
                )
                yield note_finding("follows-rejection", fact, Topic.WARNING)
        if earlier and (
            change := find_volume_change(records, self.equipment, earlier, self.finished_result)
        ):
            yield plausibility_checks.volume_change_finding(self, change)

    @cached_property
    def filling_steps(self) -> list[FillingSteps]:
        """The steps of each filling. Every step must be complete."""
        return [
            bicapillary_steps.steps_of_filling(self, number)
            for number in range(1, self.record.fillings + 1)
        ]

    def calculate_result(self, records: Records, basis: int | None) -> CalibrationRow:
        """Fit the calibration line, and decide whether the pycnometer is accepted."""
        # The new calibration comes into force even if the computer's clock was set back.
        before = None if self.imported else calibration_lines.in_force(records, self.equipment)
        in_force_from = max(self.day, before.in_force_from) if before else self.day
        columns = self.calculate(records, basis)
        del columns["points"]
        return CalibrationRow(
            **columns,
            equipment_id=self.equipment.id,
            in_force_from=self.results[0].in_force_from if self.results else in_force_from,
        )

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the calculation's extra input: the graduation of the pycnometer's arms."""
        return {"scale": register.scale_of(self.equipment)}

    def calculate_parts(self, records: Records, result_id: int) -> list[CalibrationPointRow]:
        """Calculate one calibration point for each filling."""
        points = self.calculate(records, None)["points"]
        return [
            CalibrationPointRow(
                calibration_id=result_id, filling=steps.bath.filling, **steps.links, **point
            )
            for steps, point in zip(self.filling_steps, points, strict=True)
        ]

    def points(self, records: Records) -> list[CalibrationPointRow]:
        """Return the stored points of the result."""
        return calibration_lines.points_of(records, self.finished_result)

    def parts(self, records: Records) -> list[tuple[CalibrationPointRow, str]]:
        """Return the stored points, each with its description for a trace."""
        return [
            (
                point,
                f"Point {point.filling}: {point.mass_g:.4f} g at {point.temperature_c} °C gives "
                f"{point.volume_20c_ml:.5f} mL when the arm readings add up to {point.scale_sum}; "
                f"deviation {point.deviation_divisions:+z.2f} divisions",
            )
            for point in self.points(records)
        ]

    @property
    def passed(self) -> bool:
        """Whether the pycnometer was accepted."""
        return calibration_lines.is_accepted(self.finished_result)

    def calculated(self, records: Records) -> CalculatedRun:
        """Return the inputs and the stored result, including its points."""
        points = [vars(point) for point in self.points(records)]
        return CalculatedRun(
            self.inputs(records, None), vars(self.finished_result) | {"points": points}
        )

    def budget(self, records: Records) -> Budget:
        """Return the volume's uncertainty budget. Raises Refused if the pycnometer was rejected."""
        if not self.passed:
            raise Refused(
                "Calibration {name} has no uncertainty budget, because {equipment} was "
                "rejected. Calibrate the pycnometer again.",
                suggest(Operation.CALIBRATE, self.equipment.name),
                name=self.name,
                equipment=self.equipment.name,
            )
        return registry.calculate_budget(
            [self.calculated(records)], assumptions_of(records, [self])
        )

    def view(self, records: Records, common: ResultView) -> CalibrationView:
        """Return the result as JSON."""
        return {
            **common,
            "pycnometer": self.equipment.name,
            "verdict": self.finished_result.verdict,
            "intercept_ml": self.finished_result.intercept_ml,
            "slope_ml_per_unit": self.finished_result.slope_ml_per_unit,
            "max_deviation_divisions": self.finished_result.max_deviation_divisions,
            "points": [_point_view(point) for point in self.points(records)],
        }

    def report(self, records: Records) -> ResultReport:
        """Return the result for display."""
        line, points = self.finished_result, self.points(records)
        worst = max(points, key=lambda point: abs(point.deviation_divisions))
        outcome = Message(
            "{pycnometer} is accepted."
            if self.passed
            else "{pycnometer} is rejected, and cannot be used until a new calibration passes.",
            pycnometer=self.equipment.name,
        )
        deviation = Message(
            "The largest deviation from the calibration line is {divisions:.3f} scale divisions, "
            "at point {point}.",
            divisions=line.max_deviation_divisions,
            point=worst.filling,
        )
        return ResultReport(
            line.verdict,
            sentences(outcome, deviation),
            f"Volume at 20 °C (mL) = {line.intercept_ml:.5f} + {line.slope_ml_per_unit:.7f} × "
            "sum of the arm readings",
            good=self.passed,
            points=[_point_view(point) for point in points],
        )

    def preview(self, records: Records) -> ResultReport:
        """Return the result that the current readings would give."""
        points = self.calculate_parts(records, 0)
        worst = max(points, key=lambda point: abs(point.deviation_divisions))
        verdict = self.calculate(records, None)["verdict"]
        is_accepted = verdict == "accepted"
        outcome = Message(
            "With these points, {pycnometer} would be accepted."
            if is_accepted
            else "With these points, {pycnometer} would be rejected.",
            pycnometer=self.equipment.name,
        )
        deviation = Message(
            "The largest deviation from the calibration line is {divisions:.3f} scale divisions; "
            "the limit is 0.5.",
            divisions=abs(worst.deviation_divisions),
        )
        advice = (
            None
            if is_accepted
            else "One wrong value shifts the whole calibration line, so check the mass, the "
            "temperature and the arm readings at every water level."
        )
        return ResultReport(
            verdict,
            sentences(outcome, deviation, advice),
            points=[_point_view(point) for point in points],
            good=is_accepted,
        )

    def summary(self) -> str:
        """Return the line's equation and the calibration result."""
        line = self.finished_result
        return (
            f"V20 = {line.intercept_ml:.6f} + {line.slope_ml_per_unit:.8f} × scale, {line.verdict}"
        )

    def citation(self) -> str:
        """Return the points' largest deviation from the fitted line, for a test certificate."""
        return (
            "largest deviation "
            f"{round_to(self.finished_result.max_deviation_divisions, '0.001')} divisions"
        )

    @classmethod
    def in_force(
        cls, records: Records, pycnometer: EquipmentRow, day: date
    ) -> CalibrationRow | None:
        """Return the calibration in force on a day, whether accepted or rejected."""
        return calibration_lines.in_force(records, pycnometer, day)

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        """Return the last day on which the pycnometer's accepted calibration is valid."""
        line = calibration_lines.in_force(records, item) if cls.accepts_apparatus(item) else None
        return (
            calibration_lines.valid_until(line, settings)
            if line and calibration_lines.is_accepted(line)
            else None
        )


def find_volume_change(
    records: Records, pycnometer: EquipmentRow, earlier: CalibrationRow, later: CalibrationRow
) -> VolumeChange | None:
    """Return the change of volume between two calibrations, if the change is significant.

    A change is significant if it would move a density by more than the repeatability limit r.
    """
    earlier_ml, later_ml = (
        calibration_lines.mid_scale_ml(pycnometer, line) for line in (earlier, later)
    )
    if control.volume_limits(earlier_ml).state(later_ml) != "action":
        return None
    scale = register.scale_of(pycnometer)
    largest_share = max(  # two straight lines are furthest apart at one end of the scale
        abs(
            calibration_lines.volume_ml(later, 2 * mark)
            / calibration_lines.volume_ml(earlier, 2 * mark)
            - 1
        )
        for mark in (scale.lowest, scale.highest)
    )
    fact = describe_volume_change(records, pycnometer, later_ml / earlier_ml - 1, earlier, later)
    return VolumeChange(fact, Fault(volume_share=largest_share))


def _point_view(point: CalibrationPointRow) -> PointView:
    return {
        "point": point.filling,
        "mass_g": float(point.mass_g),
        "scale_sum": float(point.scale_sum),
        "temperature_c": float(point.temperature_c),
        "volume_20c_ml": point.volume_20c_ml,
        "deviation_divisions": point.deviation_divisions,
    }
