"""Soft checks, which a reason passes, and those that every procedure shares."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from daq.equipment.instruments import commands_since
from daq.lab.errors import Refused
from daq.messages import Message, sentences, set_options
from daq.methods import iso5281
from daq.runs.history import History
from db.records import Records
from db.schema import EquipmentCertificateRow, EquipmentRow

WAITS = ("wait", "wait-setting")  # the checks that cannot be made again afterwards
ANY = "*"  # a reason under this code passes every check
CONFIRMED = "Confirmed by the operator."  # takes the place of a reason for a question


@dataclass(frozen=True)
class Check:
    """A departure from the procedure. Once recorded, it is a deviation."""

    code: str
    text: str
    soft: bool = True  # it needs a reason; otherwise it is recorded by itself
    lasting: bool = False  # a reason given for it holds for the rest of the run
    # If set, the check is only a question: a person confirms this statement, and no deviation
    # is recorded.
    confirmation: str = ""


class SoftCheck(Refused):
    code = "soft-check"

    def __init__(self, unmet: Sequence[Check]) -> None:
        self.unmet = unmet
        self.texts = " ".join(check.text for check in unmet)
        super().__init__(
            sentences(
                self.texts,
                Message(
                    "Correct the problem and try again, or continue with a reason, which records "
                    "a deviation.",
                    set_options(accept=None),
                ),
            )
        )

    def details(self) -> list[dict[str, Any]]:
        return [
            {"code": check.code, "message": check.text}
            | ({"confirmation": check.confirmation} if check.confirmation else {})
            for check in self.unmet
        ]


def reasons_for(
    run: History, checks: Iterable[Check], accept: Mapping[str, str]
) -> dict[Check, str | None]:
    """Each check with the reason that passes it. Refuses if a soft one has none."""
    earlier = {row.text: row.reason for row in run.deviations}

    def reason_for(check: Check) -> str | None:
        given_before = earlier.get(check.text) if check.lasting else None
        return given_before or accept.get(check.code) or accept.get(ANY)

    reasons = {check: reason_for(check) if check.soft else None for check in checks}
    if unmet := [check for check, reason in reasons.items() if check.soft and not reason]:
        raise SoftCheck(unmet)
    return reasons


def overdue_certificate(records: Records, certificate_id: int | None, day: date) -> Iterator[Check]:
    row = records.optional(EquipmentCertificateRow, certificate_id)
    if row and row.due_on and day > row.due_on:
        item = records.get(EquipmentRow, row.equipment_id)
        text = f"The certificate of the {item.kind} {item.name} was overdue since {row.due_on}."
        yield Check(f"{item.kind}-overdue", text, lasting=True)


def overdue_calibration(vessel: EquipmentRow, due_on: date, day: date) -> Iterator[Check]:
    if day > due_on:
        text = f"The calibration of pycnometer {vessel.name} was overdue since {due_on}."
        yield Check("calibration-overdue", text, lasting=True)


def thermometer(
    item: EquipmentRow, temperature_c: Decimal, correction_c: Decimal
) -> Iterator[Check]:
    limit_c = iso5281.thermometer_limit_c(temperature_c)
    if abs(correction_c) > limit_c:
        text = (
            f"The error of the thermometer {item.name} is beyond the {limit_c} °C that ISO "
            "5281's annex allows."
        )
        yield Check("thermometer-error", text, lasting=True)


def tare(records: Records, run: History, balance: EquipmentRow, until: int) -> Iterator[Check]:
    first = next(iter(run.done.values()), None)
    commands = commands_since(records, balance, first.id, until) if first else []
    if any(row.command == "tare" for row in commands):
        text = f"The balance {balance.name} was tared between the weighings of {run.name}."
        yield Check("tared", text, lasting=True)
