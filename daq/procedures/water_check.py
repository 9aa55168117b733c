"""Check a density meter with water. After a failure, the meter is blocked until it passes."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from daq.equipment.register import kind_and_name
from daq.lab.local_time import recorded_on
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, Operation, suggest
from daq.methods import fluids, meter
from daq.procedures import quantity_check
from daq.procedures.check_history import CheckHistory
from daq.runs.checks import Check
from daq.runs.history import format_run_name
from daq.runs.run import ResultReport, ResultView, Run
from daq.runs.steps import ManualInput, Step, StepAction, corrected_value
from daq.runs.validity import is_manually_entered
from db.records import Records
from db.rows import not_none
from db.schema import DeterminationRow, EquipmentRow, RunRow, StepRow, WaterCheckRow

READ_METER = StepAction(
    "read-meter",
    "Read the density meter",
    "meter",
    inputs_template="cell at {} °C",
    secondary_inputs=(ManualInput("temperature", "Cell temperature (°C)", StepRow.cell_c),),
    correction_key="value",
)
_CHECKS = CheckHistory(WaterCheckRow, WaterCheckRow.meter_id)
checks_before, check_after, checks_by_day = _CHECKS.before, _CHECKS.after, _CHECKS.by_day


class WaterCheckView(ResultView):
    """The result of a water check, as JSON."""

    meter: str
    verdict: str
    temperature_c: float
    water_g_ml: float
    error_g_ml: float
    limit_g_ml: float


def cell_c(step: StepRow) -> Decimal:
    """Return the temperature of the meter's cell, rounded as it is recorded."""
    return fluids.recorded_temperature_c(not_none(step.cell_c))


class WaterCheck(Run[WaterCheckRow]):
    """One meter reading of pure water, compared with the known density of water."""

    kind = "water-check"
    apparatus = "meter"
    actions = (READ_METER,)
    plan = (Step(READ_METER),)
    result_table = WaterCheckRow
    audit_template = (
        "Water check {run}: the error of {meter} was {error_g_ml} g/mL. Check passed: {passed}."
    )
    tested_equipment_link = WaterCheckRow.meter_id
    dependent_links = (DeterminationRow.water_check_id,)
    uses_apparatus_certificate = withdrawable = False
    version = meter.METHOD.version

    @property
    def headline(self) -> str:
        """The title of the run."""
        return f"water check of {self.equipment.name}"

    def instruction(self, step: Step) -> str:
        """Return the instruction for the reading."""
        return Message(
            "Clean the cell of the density meter “{meter}”. Fill the cell with boiled and cooled "
            "distilled water, and check that there are no bubbles.",
            meter=self.equipment.name,
        )

    def basis(self, records: Records, day: date) -> None:
        """Return None, because a water check depends on no other result."""
        return

    def questions(self, records: Records, attempt: StepRow, basis: int | None) -> Iterator[Check]:
        """Ask for confirmation if an entered value looks like the relative density of water."""
        water_g_ml = fluids.water_g_ml(cell_c(attempt))
        distance_from_one = abs(float(corrected_value(attempt)) - 1)
        if is_manually_entered(records, attempt) and distance_from_one < (1 - water_g_ml) / 2:
            text = Message(
                "The value {value} is closer to the relative density of water (1) than to its "
                "density ({water_g_ml:.5f} g/mL). Check that the meter shows the density, not the "
                "relative density.",
                value=attempt.value,
                water_g_ml=water_g_ml,
            )
            yield Check("relative-density", text, confirmation=quantity_check.CONFIRMATION)

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the calculation's extra input: the meter's permitted error with water."""
        return {"check_limit": Decimal(str(self.settings.water_check_limit_g_ml))}

    def calculate_result(self, records: Records, basis: int | None) -> WaterCheckRow:
        """Calculate the meter's error, and whether the check passed."""
        columns = self.calculate(records, basis)
        return WaterCheckRow(**columns, meter_id=self.equipment.id, step_id=self.last_step.id)

    @property
    def basis_used(self) -> None:
        """None, because a water check depends on no other result."""
        return None

    def current_basis(self, records: Records) -> None:
        """Return None, because a water check depends on no other result."""
        return

    @property
    def passed(self) -> bool:
        """Whether the meter's error with water is within the permitted error."""
        return self.finished_result.passed

    @property
    def _outcome(self) -> str:
        return "passed" if self.passed else "failed"

    def view(self, records: Records, common: ResultView) -> WaterCheckView:
        """Return the result as JSON."""
        return {
            **common,
            "meter": self.equipment.name,
            "verdict": self._outcome,
            "temperature_c": float(self.finished_result.temperature_c),
            "water_g_ml": float(self.finished_result.water_g_ml),
            "error_g_ml": float(self.finished_result.error_g_ml),
            "limit_g_ml": float(self.finished_result.limit_g_ml),
        }

    def report(self, records: Records) -> ResultReport:
        """Return the result for display."""
        sentence = Message(
            "The water check of the density meter “{meter}” passed: {summary}."
            if self.passed
            else "The water check of the density meter “{meter}” failed: {summary}. The meter "
            "cannot be used until it passes a new check.",
            meter=self.equipment.name,
            summary=self.summary(),
        )
        return ResultReport(self._outcome, sentence, good=self.passed)

    def summary(self) -> str:
        """Return the error, the temperature and the limit in one line."""
        check = self.finished_result
        return (
            f"error {check.error_g_ml:+z.5f} g/mL at {check.temperature_c} °C, limit "
            f"{check.limit_g_ml:f} g/mL"
        )

    def citation(self) -> str:
        """Return the meter's error with water, as a test certificate states it."""
        return self.summary()

    @classmethod
    def blocking_reason(cls, records: Records, item: EquipmentRow) -> str | None:
        """Return why the meter is blocked, if its last check failed."""
        for check in checks_before(records, item) if cls.accepts_apparatus(item) else ():
            if not check.passed:
                return Message(
                    "The {meter} is blocked: water check {run} found an error of "
                    "{error_g_ml:+.5f} g/mL. Clean or adjust the meter, and then check the meter "
                    "with water again.",
                    suggest(Operation.CHECK_WITH_WATER, item.name),
                    meter=kind_and_name(item),
                    run=format_run_name(records.get(RunRow, check.run_id)),
                    error_g_ml=check.error_g_ml,
                )
        return None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        """Return the day on which the next check is due. A new meter is due at once."""
        if not cls.accepts_apparatus(item):
            return None
        for check in checks_before(records, item):
            return valid_until(check, settings)
        return recorded_on(records, item)


def valid_until(check: WaterCheckRow, settings: ProcedureSettings) -> date:
    """Return the last day on which a water check is valid."""
    return check.performed_on + timedelta(days=settings.water_check_days)
