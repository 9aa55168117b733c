"""Failed checks, the reasons that override them, and the checks that all procedures share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from daq.equipment import register
from daq.equipment.instruments import commands_since
from daq.equipment.register import kind_and_name
from daq.lab.errors import Refused
from daq.messages import Message, sentences, set_options
from daq.methods import iso5281
from daq.runs.history import RunHistory
from db.records import Records
from db.schema import EquipmentCertificateRow, EquipmentRow

WAIT_CODES = ("wait", "wait-setting")  # these checks cannot be repeated after a data correction
ANY_CHECK = "*"  # a reason under this code overrides every overridable check
CONFIRMED = "Confirmed by the operator."  # takes the place of a reason for a question


@dataclass(frozen=True)
class Check:
    """A failed check. When the check is stored with its step, it becomes a deviation."""

    code: str
    text: str
    requires_reason: bool = True  # if false, the deviation is recorded without a reason
    applies_to_whole_run: bool = False  # if true, one reason applies to the rest of the run
    # If set, the check is only a question: a person confirms this statement, and no deviation
    # is recorded.
    confirmation: str = ""


class ReasonRequired(Refused):
    """The step was not completed, because overridable checks failed and have no reason."""

    code = "soft-check"

    def __init__(self, unmet: Sequence[Check]) -> None:
        self.failed_checks = unmet
        self.description = " ".join(check.text for check in unmet)
        super().__init__(
            sentences(
                self.description,
                Message(
                    "Remove the cause of this failed check, and try again. Alternatively, enter a "
                    "reason to continue. The run then records a deviation from the method.",
                    set_options(accept=None),
                ),
            )
        )

    def details(self) -> list[dict[str, Any]]:
        """Return each failed check's code, message and confirmation, as JSON."""
        return [
            {"code": check.code, "message": check.text}
            | ({"confirmation": check.confirmation} if check.confirmation else {})
            for check in self.failed_checks
        ]


def require_reasons(
    run: RunHistory, checks: Iterable[Check], accept: Mapping[str, str]
) -> dict[Check, str | None]:
    """Return the reason that overrides each check. Raise if a required reason is missing."""
    # Matched by code, because an earlier release may have stored the deviation in other words.
    earlier = {row.code: row.reason for row in run.deviations if row.reason}

    def reason_for(check: Check) -> str | None:
        earlier_reason = earlier.get(check.code) if check.applies_to_whole_run else None
        return earlier_reason or accept.get(check.code) or accept.get(ANY_CHECK)

    reasons = {check: reason_for(check) if check.requires_reason else None for check in checks}
    if unmet := [
        check for check, reason in reasons.items() if check.requires_reason and not reason
    ]:
        raise ReasonRequired(unmet)
    return reasons


def check_certificate_due_date(
    records: Records, certificate_id: int | None, day: date
) -> Iterator[Check]:
    """Yield a failed check if the calibration certificate was overdue on this date."""
    row = records.get_optional(EquipmentCertificateRow, certificate_id)
    if row and row.due_on and day > row.due_on:
        item = records.get(EquipmentRow, row.equipment_id)
        text = Message(
            "The calibration certificate of the {equipment} had expired on {due_on}.",
            equipment=kind_and_name(item),
            due_on=row.due_on,
        )
        yield Check(f"{item.kind}-overdue", text, applies_to_whole_run=True)


def check_calibration_due_date(
    pycnometer: EquipmentRow, due_on: date, day: date
) -> Iterator[Check]:
    """Yield a failed check if the pycnometer's calibration was overdue on this date."""
    if day > due_on:
        text = Message(
            "The calibration of pycnometer {name} had expired on {due_on}.",
            name=pycnometer.name,
            due_on=due_on,
        )
        yield Check("calibration-overdue", text, applies_to_whole_run=True)


def check_thermometer_error(
    item: EquipmentRow, temperature_c: Decimal, correction_c: Decimal
) -> Iterator[Check]:
    """Yield a failed check if the thermometer's error exceeds the limit in ISO 5281's annex."""
    limit_c = iso5281.thermometer_limit_c(temperature_c)
    if abs(correction_c) > limit_c:
        text = Message(
            "The error of the {thermometer} exceeds {limit_c} °C, which is the limit in the annex "
            "of ISO 5281.",
            thermometer=register.kind_and_name(item),
            limit_c=limit_c,
        )
        yield Check("thermometer-error", text, applies_to_whole_run=True)


def check_no_tare(
    records: Records, run: RunHistory, balance: EquipmentRow, until: int
) -> Iterator[Check]:
    """Yield a failed check if the balance was tared between the first step and record `until`."""
    first = next(iter(run.done.values()), None)
    commands = commands_since(records, balance, first.id, until) if first else []
    if any(row.command == "tare" for row in commands):
        text = Message(
            "The {balance} was tared between the weighings of {run}.",
            balance=register.kind_and_name(balance),
            run=run.name,
        )
        yield Check("tared", text, applies_to_whole_run=True)
