"""Measure a sample's density with an oscillating-tube meter that has been checked with water."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from daq.equipment.register import kind_and_name
from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, warning_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import meter
from daq.procedures import quantity_check, water_check
from daq.procedures.at_test_temperature import DeterminationAtTestTemperature
from daq.procedures.determination import DeterminationView
from daq.procedures.water_check import READ_METER, WaterCheck, cell_c
from daq.runs.advice import HOW_TO_MEASURE_AGAIN, JUSTIFY
from daq.runs.checks import Check
from daq.runs.history import format_run_name
from daq.runs.run import ResultView
from daq.runs.steps import Step, corrected_value
from daq.runs.validity import is_manually_entered
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import DeterminationRow, RunRow, StepRow, WaterCheckRow

_AFTER_FAILED_CHECK = sentences(
    "If the meter's error may affect this result, the sample must be measured again. First make "
    "sure that the meter passes a water check.",
    HOW_TO_MEASURE_AGAIN,
    JUSTIFY,
)


class MeterView(DeterminationView):
    """A determination by density meter, as JSON."""

    meter: str
    reading: Decimal
    correction_g_ml: float
    water_check: str | None


class ByMeter(DeterminationAtTestTemperature):
    """One reading of a density meter, with the temperature of its cell."""

    kind = apparatus = "meter"
    method = meter.METHOD
    described = "oscillating-tube density meter"
    actions = (READ_METER,)
    plan = (Step(READ_METER),)
    basis_procedure = WaterCheck

    def instruction(self, step: Step) -> str:
        """Return the instruction for the reading."""
        return Message(
            "Clean and dry the cell of the density meter “{meter}”. Fill the cell with sample "
            "{sample}, and check that there are no bubbles.",
            meter=self.equipment.name,
            sample=self.sample_name,
        )

    def basis(self, records: Records, day: date) -> int | None:
        """Return the ID of the last water check before the reading. Rejects a blocked meter."""
        if self.imported:
            passed = [check for check in self._checks_in_force(records, day) if check.passed]
            return passed[-1].id if passed else None
        if not self.done and (reason := WaterCheck.blocking_reason(records, self.equipment)):
            raise Refused(reason)
        until = self.last_step.id if self.done else MAX_RECORD_ID
        checks = water_check.checks_before(records, self.equipment, until)
        return checks[0].id if checks else None

    def _checks_in_force(self, records: Records, day: date) -> list[WaterCheckRow]:
        """Return the meter's water checks on a day, or else its last check before that day."""
        earlier, that_day, _ = water_check.checks_by_day(records, self.equipment, day)
        return that_day or ([earlier] if earlier else [])

    def _has_valid_check(self, records: Records, basis: int | None, day: date) -> bool:
        check = records.get_optional(WaterCheckRow, basis)
        return check is not None and day <= water_check.valid_until(check, self.settings)

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        """Record a deviation if the meter has no recent water check."""
        if not self._has_valid_check(records, basis, day):
            text = Message(
                "The {meter} had not been checked with water in the previous {days} days.",
                meter=kind_and_name(self.equipment),
                days=self.settings.water_check_days,
            )
            yield Check("water-check-overdue", text, requires_reason=False)

    def _quantity_findings(self, records: Records, step: StepRow) -> Iterator[Finding]:
        if is_manually_entered(records, step):  # a connected meter names the quantity that it sends
            entered = self.product, float(corrected_value(step)), cell_c(step)
            yield from quantity_check.relative_density_findings(
                *entered, suggest(Operation.CORRECT_RUN, self.name, value=None)
            )
            yield from quantity_check.density_in_air_findings(*entered)

    def questions(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Ask for confirmation if an entered value looks like another quantity."""
        return quantity_check.as_questions(self._quantity_findings(records, attempt))

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Add the findings about the entered quantity, and about the meter's water checks."""
        yield from super().procedure_findings(records)
        if self.result:
            yield from self._quantity_findings(records, self.last_step)
        if self.result and self.imported:
            yield from self._failed_check_findings(records)
        next_check = self._next_check(records) if self.result else None
        outcomes = records.where(WaterCheckRow.run_id, next_check.run_id) if next_check else []
        if next_check and (failed := [outcome for outcome in outcomes if not outcome.passed]):
            yield warning_finding(
                "verdict-overturned" if next_check.passed else "water-check-failed",
                Message(
                    "After this run, the density meter “{meter}” failed its next water check "
                    "({run}, {day}), with an error of {error_g_ml:+.5f} g/mL. The record of that "
                    "water check was edited later. The check now passes only because of that edit."
                    if next_check.passed
                    else (
                        "After this run, the density meter “{meter}” failed its next water check "
                        "({run}, {day}), with an error of {error_g_ml:+.5f} g/mL."
                    ),
                    meter=self.equipment.name,
                    run=format_run_name(records.get(RunRow, next_check.run_id)),
                    day=next_check.performed_on,
                    error_g_ml=failed[-1].error_g_ml,
                ),
                _AFTER_FAILED_CHECK,
                next_check.run_id,
            ).with_fault(Fault(density_g_ml=self._largest_error_g_ml(records, next_check)))
        elif (next_check and (next_check.performed_on - self.day).days <= 1) or (
            self.imported and water_check.checks_by_day(records, self.equipment, self.day)[1]
        ):
            return
        elif self.result and not self._has_valid_check(records, self.basis_used, self.day):
            yield warning_finding(
                "meter-unchecked",
                Message(
                    "The {meter} had no valid water check on {day}.",
                    meter=kind_and_name(self.equipment),
                    day=self.day,
                ),
                sentences(
                    Message(
                        "Check the meter with water on the day of the run or on the following "
                        "day, before the meter is adjusted.",
                        suggest(Operation.CHECK_WITH_WATER, self.equipment.name),
                    ),
                    "If it is too late for a water check that covers this run, the sample must be "
                    "measured again. Check the meter with water first.",
                    HOW_TO_MEASURE_AGAIN,
                    JUSTIFY,
                ),
            )

    def _next_check(self, records: Records) -> WaterCheckRow | None:
        if self.imported:
            return water_check.checks_by_day(records, self.equipment, self.day)[2]
        return water_check.check_after(records, self.equipment, self.last_step.id)

    def _failed_check_findings(self, records: Records) -> Iterator[Finding]:
        """Warn if an imported result is from a day on which the meter failed, or was blocked."""
        for check in self._checks_in_force(records, self.day):
            if not check.passed:
                fact = Message(
                    "The density meter “{meter}” failed the water check {run} on {day}, with an "
                    "error of {error_g_ml:+.5f} g/mL. The meter may have had this error when the "
                    "imported result was measured.",
                    meter=self.equipment.name,
                    run=format_run_name(records.get(RunRow, check.run_id)),
                    day=check.performed_on,
                    error_g_ml=check.error_g_ml,
                )
                yield warning_finding(
                    "water-check-failed", fact, _AFTER_FAILED_CHECK, check.run_id
                ).with_fault(Fault(density_g_ml=self._largest_error_g_ml(records, check)))

    def _largest_error_g_ml(self, records: Records, first: WaterCheckRow) -> float:
        """Return the largest error of the water checks from `first` until one passes."""
        errors: list[Decimal] = []
        check: WaterCheckRow | None = first
        while check:
            outcomes = records.where(WaterCheckRow.run_id, check.run_id)
            errors += (abs(outcome.error_g_ml) for outcome in outcomes)
            if check.passed:
                break
            check = water_check.check_after(records, self.equipment, check.step_id)
        return float(max(errors))

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Add the tolerance of the water check."""
        limit_g_ml = Decimal(str(self.settings.water_check_limit_g_ml))
        return super().method_inputs(records, basis) | {"check_limit": limit_g_ml}

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        """Calculate the density, and link the result to its water check."""
        return DeterminationRow(
            **self.calculate(records, basis),
            factor=None,
            water_check_id=basis,
            temperature_step_id=self.last_step.id,
        )

    @property
    def basis_used(self) -> int | None:
        """The ID of the water check that the result used, if any."""
        return self.finished_result.water_check_id

    def basis_run(self, records: Records) -> WaterCheck | None:
        """Return the run of the water check that the result used, if any."""
        check = records.get_optional(WaterCheckRow, self.basis_used) if self.result else None
        return WaterCheck.load(records, check.run_id) if check else None

    def current_basis(self, records: Records) -> int | None:
        """Return the ID of that water check's latest result, if the check still passes."""
        check = self.basis_run(records)
        return check.finished_result.id if check and check.passed else self.basis_used

    def worked_equation(self) -> str:
        """Return the reading and its calibration correction."""
        return f"{self.last_step.value:f} {self.last_step.correction:+.5f} (calibration correction)"

    def view(self, records: Records, common: ResultView) -> MeterView:
        """Add the meter, the reading, its calibration correction and the water check."""
        check = self.basis_run(records)
        return {
            **super().view(records, common),
            "meter": self.equipment.name,
            "reading": not_none(self.last_step.value),
            "correction_g_ml": float(not_none(self.last_step.correction)),
            "water_check": check.name if check else None,
        }
