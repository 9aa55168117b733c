"""Check a balance with a check weight. After a failure, the balance is blocked until it passes."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from daq.equipment import register
from daq.lab.findings import Finding, warning_finding
from daq.messages import Message, Operation, suggest
from daq.procedures.check_history import CheckHistory
from daq.runs.history import format_run_name
from daq.runs.run import ResultReport, ResultView, Run
from daq.runs.steps import Step, StepAction, corrected_value
from db.records import Records
from db.rows import not_none
from db.schema import BalanceCheckRow, EquipmentRow, InstrumentRow, RunRow

WEIGH_CHECK = StepAction("weigh-check", "Weigh the check weight", "balance", correction_key="value")
_MATCH_TOLERANCE_G = Decimal("0.1")
_CHECKS = CheckHistory(BalanceCheckRow, BalanceCheckRow.balance_id)
checks_before, check_after, checks_by_day = _CHECKS.before, _CHECKS.after, _CHECKS.by_day


class BalanceCheckView(ResultView):
    """The result of a balance check, as JSON."""

    balance: str
    check_weight: str
    verdict: str
    reference_g: float
    error_mg: float
    limit_mg: float


class BalanceCheck(Run[BalanceCheckRow]):
    """One weighing of a check weight, compared with the weight's reference mass."""

    kind = "balance-check"
    apparatus = "check-weight"
    actions = (WEIGH_CHECK,)
    plan = (Step(WEIGH_CHECK),)
    result_table = BalanceCheckRow
    audit_template = (
        "Balance check {run}: the error of {balance} was {error_mg} mg. Check passed: {passed}."
    )
    tested_equipment_link = BalanceCheckRow.balance_id
    withdrawable = False

    @property
    def headline(self) -> str:
        """The title of the run."""
        return f"balance check with {self.equipment.name}"

    def instruction(self, step: Step) -> str:
        """Return the instruction for the weighing."""
        return Message(
            "Zero the balance. Place the check weight {weight} in the centre of the pan.",
            weight=self.equipment.name,
        )

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Yield a warning if a failed check's reading matches another check weight."""
        if not self.result or self.passed:
            return
        read_g = corrected_value(self.last_step)
        for other in register.list_equipment(records, self.apparatus):
            is_match = abs(read_g - not_none(other.nominal_g)) < _MATCH_TOLERANCE_G
            if is_match and abs(self.finished_result.error_mg) > 1000 * _MATCH_TOLERANCE_G:
                yield warning_finding(
                    "wrong-weight",
                    Message(
                        "The reading ({read_g:.4f} g) matches the check weight {other}.",
                        read_g=read_g,
                        other=other.name,
                    ),
                    Message(
                        "If {other} was weighed, edit the record of this check and select {other}.",
                        suggest(Operation.CORRECT_RUN, self.name, check_weight=other.name),
                        other=other.name,
                    ),
                )

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the check weight's mass and calibration correction, and the permitted error."""
        nominal_g = not_none(self.equipment.nominal_g)
        return {
            "nominal_g": nominal_g,
            "check_limit": Decimal(str(self.settings.balance_check_limit_mg)),
            **self.apparatus_inputs(records, basis, nominal_g),
        }

    def calculate_result(self, records: Records, basis: int | None) -> BalanceCheckRow:
        """Calculate the balance's error, and whether the check passed."""
        step = self.done[Step(WEIGH_CHECK)]
        return BalanceCheckRow(
            **self.calculate(records, basis),
            balance_id=records.get(InstrumentRow, not_none(step.instrument_id)).equipment_id,
            step_id=step.id,
            weight_certificate_id=basis,
        )

    @property
    def basis_used(self) -> int | None:
        """The ID of the check weight's calibration certificate, if there is one."""
        return self.finished_result.weight_certificate_id

    @property
    def passed(self) -> bool:
        """Whether the balance's error with the check weight is within the permitted error."""
        return self.finished_result.passed

    @property
    def _outcome(self) -> str:
        return "passed" if self.passed else "failed"

    def view(self, records: Records, common: ResultView) -> BalanceCheckView:
        """Return the result as JSON."""
        return {
            **common,
            "balance": records.get(EquipmentRow, self.finished_result.balance_id).name,
            "check_weight": self.equipment.name,
            "verdict": self._outcome,
            "reference_g": float(self.finished_result.reference_g),
            "error_mg": float(self.finished_result.error_mg),
            "limit_mg": float(self.finished_result.limit_mg),
        }

    def report(self, records: Records) -> ResultReport:
        """Return the result for display."""
        sentence = Message(
            "The balance check passed. The reading of “{balance}” differs from the check "
            "weight {weight} by {error_mg:+z.2f} mg, and the limit is {limit_mg:g} mg."
            if self.passed
            else (
                "The balance check failed. The reading of “{balance}” differs from the check "
                "weight {weight} by {error_mg:+z.2f} mg, and the limit is {limit_mg:g} mg. The "
                "balance is blocked: it cannot be used until it passes a new check."
            ),
            balance=records.get(EquipmentRow, self.finished_result.balance_id).name,
            error_mg=self.finished_result.error_mg,
            weight=self.equipment.name,
            limit_mg=float(self.finished_result.limit_mg),
        )
        return ResultReport(self._outcome, sentence, good=self.passed)

    def summary(self) -> str:
        """Return the error, the reference mass and the limit in one line."""
        check = self.finished_result
        return f"error {check.error_mg:+.2f} mg at {check.reference_g} g, limit {check.limit_mg} mg"

    @classmethod
    def blocking_reason(cls, records: Records, item: EquipmentRow) -> str | None:
        """Return why the balance is blocked, if its last check failed."""
        for check in checks_before(records, item):
            if not check.passed:
                return Message(
                    "The {balance} is blocked: check {run} found an error of {error_mg:+.2f} "
                    "mg. Have the balance adjusted, and then check the balance again.",
                    suggest(Operation.CHECK_BALANCE),
                    balance=register.kind_and_name(item),
                    run=format_run_name(records.get(RunRow, check.run_id)),
                    error_mg=check.error_mg,
                )
        return None
