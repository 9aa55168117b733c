"""A sample's density by an oscillating-tube meter, which a check with water vouches for."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from daq.equipment.register import in_words
from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, ask
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import meter, products
from daq.procedures import quantity_check, water_check
from daq.procedures.as_measured import AsMeasured
from daq.procedures.determination import DeterminationView
from daq.procedures.water_check import READ_METER, WaterCheck, cell_c
from daq.runs.advice import HOW_TO_MEASURE_AGAIN, JUSTIFY
from daq.runs.checks import Check
from daq.runs.history import name_of
from daq.runs.run import ResultView
from daq.runs.standing import is_typed
from daq.runs.steps import Step, corrected
from db.records import LAST_ID, Records
from db.rows import not_none
from db.schema import DeterminationRow, RunRow, StepRow, WaterCheckRow


class MeterView(DeterminationView):
    meter: str
    reading: Decimal
    correction_g_ml: float
    water_check: str | None


class ByMeter(AsMeasured):
    kind = apparatus = "meter"
    method = meter.METHOD
    described = "oscillating-tube density meter"
    actions = (READ_METER,)
    plan = (Step(READ_METER),)
    products = products.PRODUCTS
    basis_procedure = WaterCheck

    def instruction(self, step: Step) -> str:
        return (
            f"Clean and dry the cell of {self.equipment.name}. Fill it with {self.sample_name}, "
            "and see that it holds no bubble."
        )

    def basis(self, records: Records, day: date) -> int | None:
        """The last water check before the reading."""
        if not self.done and (why := WaterCheck.blocks(records, self.equipment)):
            raise Refused(why)
        until = self.last_step.id if self.done else LAST_ID
        checks = water_check.checks_before(records, self.equipment, until)
        return checks[0].id if checks else None

    def _is_vouched_for(self, records: Records, basis: int | None, day: date) -> bool:
        check = records.optional(WaterCheckRow, basis)
        return check is not None and day <= water_check.holds_until(check, self.settings)

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterator[Check]:
        if not self._is_vouched_for(records, basis, day):
            days, name = self.settings.water_check_days, in_words(self.equipment)
            text = f"The {name} had not been checked with water in the {days} days before."
            yield Check("water-check-overdue", text, soft=False)

    def _quantity_findings(self, records: Records, step: StepRow) -> Iterator[Finding]:
        if is_typed(records, step):  # a connected meter names the quantity that it sends
            entered = self.product, float(corrected(step)), cell_c(step)
            yield from quantity_check.relative_density(
                *entered, suggest(Operation.CORRECT_RUN, self.name, value=None)
            )
            yield from quantity_check.density_in_air(*entered)

    def questions(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        return quantity_check.as_questions(self._quantity_findings(records, seen))

    def own_findings(self, records: Records) -> Iterator[Finding]:
        yield from super().own_findings(records)
        if self.result:
            yield from self._quantity_findings(records, self.last_step)
        after = self.result and water_check.check_after(records, self.equipment, self.last_step.id)
        outcomes = records.where(WaterCheckRow.run_id, after.run_id) if after else []
        if after and (failed := [each for each in outcomes if not each.passed]):
            yield ask(
                "verdict-overturned" if after.passed else "water-check-failed",
                Message(
                    "The next water check of {meter}, {run} of {day}, failed by "
                    "{error_g_ml:+.5f} g/mL, until it was corrected."
                    if after.passed
                    else "The next water check of {meter}, {run} of {day}, failed by "
                    "{error_g_ml:+.5f} g/mL.",
                    meter=self.equipment.name,
                    run=name_of(records.get(RunRow, after.run_id)),
                    day=after.performed_on,
                    error_g_ml=failed[-1].error_g_ml,
                ),
                sentences(
                    "If the fault may affect this result, make sure that the meter passes a water "
                    "check, and then replace the result.",
                    HOW_TO_MEASURE_AGAIN,
                    JUSTIFY,
                ),
                after.run_id,
            ).with_fault(Fault(density_g_ml=self._largest_error_g_ml(records, after)))
        elif after and (after.performed_on - self.day).days <= 1:
            return
        elif self.result and not self._is_vouched_for(records, self.basis_used, self.day):
            yield ask(
                "meter-unchecked",
                Message(
                    "No water check vouches for the {meter} on {day}.",
                    meter=in_words(self.equipment),
                    day=self.day,
                ),
                sentences(
                    Message(
                        "Check the meter with water on the same day or the next day, before the "
                        "meter is adjusted.",
                        suggest(Operation.CHECK_WITH_WATER, self.equipment.name),
                    ),
                    "If that is no longer possible, check the meter with water, and then replace "
                    "the result.",
                    HOW_TO_MEASURE_AGAIN,
                    JUSTIFY,
                ),
            )

    def _largest_error_g_ml(self, records: Records, first: WaterCheckRow) -> float:
        """Return the largest error of the water checks from `first` until one passes."""
        errors: list[Decimal] = []
        check: WaterCheckRow | None = first
        while check:
            outcomes = records.where(WaterCheckRow.run_id, check.run_id)
            errors += (abs(each.error_g_ml) for each in outcomes)
            if check.passed:
                break
            check = water_check.check_after(records, self.equipment, check.step_id)
        return float(max(errors))

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        limit_g_ml = Decimal(str(self.settings.water_check_limit_g_ml))
        return super().method_inputs(records, basis) | {"check_limit": limit_g_ml}

    def calculate_result(self, records: Records, basis: int | None) -> DeterminationRow:
        return DeterminationRow(
            **self.calculate(records, basis),
            factor=None,
            water_check_id=basis,
            temperature_step_id=self.last_step.id,
        )

    @property
    def basis_used(self) -> int | None:
        return self.found.water_check_id

    def rests_on(self, records: Records) -> WaterCheck | None:
        check = records.optional(WaterCheckRow, self.basis_used) if self.result else None
        return WaterCheck.load(records, check.run_id) if check else None

    def basis_now(self, records: Records) -> int | None:
        check = self.rests_on(records)
        return check.found.id if check and check.passed else self.basis_used

    def working(self) -> str:
        return f"{self.last_step.value:f} {self.last_step.correction:+.5f} (its correction)"

    def view(self, records: Records, common: ResultView) -> MeterView:
        check = self.rests_on(records)
        return {
            **super().view(records, common),
            "meter": self.equipment.name,
            "reading": not_none(self.last_step.value),
            "correction_g_ml": float(not_none(self.last_step.correction)),
            "water_check": check.name if check else None,
        }
