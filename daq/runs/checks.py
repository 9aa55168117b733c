"""What a step must satisfy. A hard check raises; a soft one gives a finding to be accepted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import bindparam, exists, select

from daq.bench.results import corrected
from daq.lab.errors import Refused
from daq.methods import density, iso5281
from daq.runs import standing
from daq.runs.history import Action, Run, Step, name_of
from db import schema
from db.records import Record, Records

ANY = "*"  # a reason under this code accepts every finding
_LIGHTEST_VESSEL_G = 1


@dataclass(frozen=True)
class Finding:
    """A departure from the procedure. Once recorded, it is a deviation."""

    code: str
    text: str
    soft: bool = True  # it needs a reason; otherwise it is recorded by itself
    lasting: bool = False  # a reason given for it holds for the rest of the run


class SoftCheck(Refused):
    code = "soft-check"

    def __init__(self, findings: Sequence[Finding]) -> None:
        self.findings = findings
        self.texts = " ".join(finding.text for finding in findings)
        super().__init__(
            f"{self.texts} Put that right and try again, or go on with --accept REASON, "
            "which records a deviation."
        )

    def details(self) -> list[dict[str, Any]]:
        return [{"code": finding.code, "message": finding.text} for finding in self.findings]


def reasons_for(
    run: Run, findings: Iterable[Finding], accept: Mapping[str, str]
) -> dict[Finding, str | None]:
    """Each finding with the reason that passes it. Refuses if a soft one has none."""
    earlier = {row.text: row.reason for row in run.accepted}
    reasons = {
        finding: (finding.lasting and earlier.get(finding.text))
        or accept.get(finding.code)
        or accept.get(ANY)
        if finding.soft
        else None
        for finding in findings
    }
    if unmet := [finding for finding, reason in reasons.items() if finding.soft and not reason]:
        raise SoftCheck(unmet)
    return reasons


def minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def wait(run: Run, step: Step, now: datetime) -> Iterator[Finding]:
    if step.action not in (Action.WEIGH_EMPTY, Action.WEIGH_FILLED):
        return
    wait_s = run.procedure.balance_wait_s
    if wait_s < iso5281.BALANCE_WAIT_S:
        text = f"The wait in the balance case was set to {wait_s:g} s; ISO 5281 asks for 15 min."
        yield Finding("wait-setting", text, soft=False)
    if left_s := run.wait_left_s(now):
        which = (
            "empty weighing"
            if step.action is Action.WEIGH_EMPTY
            else f"weighing of filling {step.filling}"
        )
        yield Finding(
            "wait",
            f"The {wait_s / 60:.3g} min wait in the balance case was not over at the {which}: "
            f"{minutes(wait_s - left_s)} had passed.",
        )


def overdue_calibration(run: Run, line: Record, day: date) -> Iterator[Finding]:
    due_on = standing.calibration_due_on(line, run.procedure)
    if day > due_on:
        text = f"The calibration of pycnometer {run.equipment.name} was overdue since {due_on}."
        yield Finding("calibration-overdue", text, lasting=True)


def overdue_certificate(item: Record, certificate: Record | None, day: date) -> Iterator[Finding]:
    if certificate and certificate.due_on and day > certificate.due_on:
        text = (
            f"The certificate of the {item.kind} {item.name} was overdue since "
            f"{certificate.due_on}."
        )
        yield Finding(f"{item.kind}-overdue", text, lasting=True)


def thermometer(item: Record, temperature_c: Decimal, correction_c: Decimal) -> Iterator[Finding]:
    limit_c = iso5281.thermometer_limit_c(temperature_c)
    if abs(correction_c) > limit_c:
        text = (
            f"The error of the thermometer {item.name} is beyond the {limit_c} °C that ISO "
            "5281's annex allows."
        )
        yield Finding("thermometer-error", text, lasting=True)


_runs, _steps = schema.runs.c, schema.steps.c
_LAST_EMPTY = (
    select(schema.steps, _runs.number)
    .join(schema.runs, _runs.id == _steps.run_id)
    .where(
        _runs.equipment_id == bindparam("pycnometer_id"),
        _runs.started_on <= bindparam("day"),
        _steps.name == Action.WEIGH_EMPTY,
        _steps.failure.is_(None),
        ~exists().where(schema.repeats.c.step_id == _steps.id),
        ~exists().where(schema.abandonments.c.run_id == _runs.id),
        ~exists().where(schema.withdrawals.c.run_id == _runs.id),
    )
    .order_by(_runs.started_on.desc(), _runs.id.desc(), _steps.id.desc())
    .limit(1)
)


def empty_mass(records: Records, run: Run, empty_g: Decimal, day: date) -> Iterator[Finding]:
    last = records.first(_LAST_EMPTY, pycnometer_id=run.equipment.id, day=day)
    causes = "a wrong, wet or dirty vessel, or a tared balance"
    if last is None:
        if empty_g < _LIGHTEST_VESSEL_G:
            text = (
                f"The empty mass, {empty_g} g, is too light for a pycnometer: an empty pan, "
                "or a tared balance."
            )
            yield Finding("empty-mass", text)
        return
    moved_mg = (empty_g - corrected(last)) * 1000
    if abs(moved_mg) > Decimal(str(run.procedure.empty_mass_tolerance_mg)):
        yield Finding(
            "empty-mass",
            f"The empty mass of {run.equipment.name}, {empty_g:.4f} g, "
            f"has moved by {moved_mg:+.1f} mg "
            f"since {name_of(last)}, which suggests {causes}.",
        )


_TARED_SINCE = (
    select(schema.instrument_commands.c.id)
    .join(schema.instruments, schema.instruments.c.id == schema.instrument_commands.c.instrument_id)
    .where(
        schema.instruments.c.equipment_id == bindparam("balance_id"),
        schema.instrument_commands.c.command == "tare",
        schema.instrument_commands.c.id > bindparam("since"),
    )
    .limit(1)
)


def tare(records: Records, run: Run, balance: Record) -> Iterator[Finding]:
    first = next(iter(run.done.values()), None)
    if first and records.first(_TARED_SINCE, balance_id=balance.id, since=first.id):
        text = f"The balance {balance.name} was tared between the weighings of {run.name}."
        yield Finding("tared", text, lasting=True)


def extrapolation(records: Records, line: Record, scale_sum: Decimal) -> Iterator[Finding]:
    sums = [
        point.scale_sum
        for point in records.where(schema.calibration_points, calibration_id=line.id)
    ]
    if density.is_extrapolated(scale_sum, sums):
        text = (
            f"The scale sum, {scale_sum}, "
            f"is beyond the calibrated points ({min(sums)} to {max(sums)}) "
            "by more than a tenth of their span, so the line was extrapolated."
        )
        yield Finding("extrapolated", text, soft=False)
