"""Checking a density meter with water. A failure blocks it until a check passes."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from daq.equipment.register import in_words
from daq.lab.local_time import recorded_on
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, Operation, suggest
from daq.methods import fluids, meter
from daq.procedures import quantity_check
from daq.procedures.check_order import CheckOrder
from daq.runs.checks import Check
from daq.runs.history import name_of
from daq.runs.run import Report, ResultView, Run
from daq.runs.standing import is_typed
from daq.runs.steps import Action, ManualInput, Step, corrected
from db.records import Records
from db.rows import not_none
from db.schema import DeterminationRow, EquipmentRow, RunRow, StepRow, WaterCheckRow

READ_METER = Action(
    "read-meter",
    "Read the meter",
    "meter",
    sighted="cell at {} °C",
    alongside=(ManualInput("temperature", "Cell temperature, °C", StepRow.cell_c),),
    value_name="value",
)
_ORDER = CheckOrder(WaterCheckRow, WaterCheckRow.meter_id)
checks_before, check_after = _ORDER.before, _ORDER.after


class WaterCheckView(ResultView):
    meter: str
    verdict: str
    temperature_c: float
    water_g_ml: float
    error_g_ml: float
    limit_g_ml: float


def cell_c(step: StepRow) -> Decimal:
    return fluids.recorded_temperature_c(not_none(step.cell_c))


class WaterCheck(Run[WaterCheckRow]):
    kind = "water-check"
    apparatus = "meter"
    actions = (READ_METER,)
    plan = (Step(READ_METER),)
    result_table = WaterCheckRow
    audit_template = "{run}: The error of {meter} was {error_g_ml} g/mL. Passed: {passed}."
    tested_equipment_link = WaterCheckRow.meter_id
    dependent_links = (DeterminationRow.water_check_id,)
    certified = withdrawable = False
    version = meter.METHOD.version

    @property
    def headline(self) -> str:
        return f"water check of {self.equipment.name}"

    def instruction(self, step: Step) -> str:
        return (
            f"Clean the cell of {self.equipment.name}, and fill it with boiled and cooled "
            "distilled water, with no bubbles."
        )

    def basis(self, records: Records, day: date) -> None:
        return None

    def questions(self, records: Records, seen: StepRow, basis: int | None) -> Iterator[Check]:
        water_g_ml = fluids.water_g_ml(cell_c(seen))
        from_one = abs(float(corrected(seen)) - 1)
        if is_typed(records, seen) and from_one < (1 - water_g_ml) / 2:
            yield Check(
                "relative-density",
                f"The value {seen.value} is closer to the relative density of water (1) than to "
                f"its density ({water_g_ml:.5f} g/mL). Check which quantity the meter shows.",
                confirmation=quantity_check.CONFIRMATION,
            )

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        return {"check_limit": Decimal(str(self.settings.water_check_limit_g_ml))}

    def calculate_result(self, records: Records, basis: int | None) -> WaterCheckRow:
        columns = self.calculate(records, basis)
        return WaterCheckRow(**columns, meter_id=self.equipment.id, step_id=self.last_step.id)

    @property
    def basis_used(self) -> None:
        return None

    def basis_now(self, records: Records) -> None:
        return None

    @property
    def passed(self) -> bool:
        return self.found.passed

    @property
    def _verdict(self) -> str:
        return "passed" if self.passed else "failed"

    def view(self, records: Records, common: ResultView) -> WaterCheckView:
        return {
            **common,
            "meter": self.equipment.name,
            "verdict": self._verdict,
            "temperature_c": float(self.found.temperature_c),
            "water_g_ml": float(self.found.water_g_ml),
            "error_g_ml": float(self.found.error_g_ml),
            "limit_g_ml": float(self.found.limit_g_ml),
        }

    def report(self, records: Records) -> Report:
        return Report(
            self._verdict,
            f"The {self.headline} {self._verdict}: {self.summary()}."
            + ("" if self.passed else " The meter is blocked until a check passes."),
            good=self.passed,
        )

    def summary(self) -> str:
        check = self.found
        return (
            f"{check.error_g_ml:+z.5f} g/mL from water at {check.temperature_c} °C, "
            f"limit {check.limit_g_ml:f}"
        )

    def as_cited(self) -> str:
        return self.summary()

    @classmethod
    def blocks(cls, records: Records, item: EquipmentRow) -> str | None:
        for check in checks_before(records, item) if cls.fits(item) else ():
            if not check.passed:
                return Message(
                    "The {meter} is blocked: water check {run} found it {error_g_ml:+.5f} g/mL "
                    "out. Clean or adjust the meter, and then pass a new water check.",
                    suggest(Operation.CHECK_WITH_WATER, item.name),
                    meter=in_words(item),
                    run=name_of(records.get(RunRow, check.run_id)),
                    error_g_ml=check.error_g_ml,
                )
        return None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        if not cls.fits(item):
            return None
        for check in checks_before(records, item):
            return holds_until(check, settings)
        return recorded_on(records, item)


def holds_until(check: WaterCheckRow, settings: ProcedureSettings) -> date:
    return check.performed_on + timedelta(days=settings.water_check_days)
