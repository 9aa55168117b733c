"""Whether equipment may be used, and whether a result still stands."""

from datetime import date, timedelta

from sqlalchemy import bindparam, select

from daq.equipment import register as equipment
from daq.lab.errors import Refused
from daq.lab.settings import Procedure
from daq.runs.history import Run, RunKind, calibration_behind, load_run, name_of
from db import schema
from db.records import Record, Records

_IN_FORCE = (
    select(schema.calibrations)
    .where(
        schema.calibrations.c.equipment_id == bindparam("pycnometer_id"),
        schema.calibrations.c.in_force_from <= bindparam("day"),
    )
    .order_by(schema.calibrations.c.in_force_from.desc(), schema.calibrations.c.id.desc())
    .limit(1)
)


def calibration_in_force(
    records: Records, pycnometer: Record, day: date = date.max
) -> Record | None:
    """The latest calibration, whatever its verdict: a rejection outranks an older pass."""
    return records.first(_IN_FORCE, pycnometer_id=pycnometer.id, day=day)


def calibration_due_on(calibration: Record, procedure: Procedure) -> date:
    performed_on: date = calibration.performed_on
    return performed_on + timedelta(days=procedure.calibration_interval_days)


def usable_calibration(records: Records, pycnometer: Record, day: date = date.max) -> Record:
    calibration = calibration_in_force(records, pycnometer, day)
    if calibration is None:
        fault = "has no calibration" + ("" if day == date.max else f" on or before {day}") + "."
    else:
        run = load_run(records, calibration.run_id)
        if calibration.verdict == "rejected":
            fault = f"was rejected by calibration {run.name} on {calibration.performed_on}."
        elif why := withdrawn_because(records, run):
            fault = f"has no calibration that stands. {why}."
        else:
            return calibration
    raise Refused(
        f"Pycnometer {pycnometer.name} {fault} It cannot be used until a new calibration passes."
    )


def require_in_service(records: Records, item: Record) -> None:
    if withdrawal := equipment.withdrawal_of(records, item):
        raise Refused(
            f"The {item.kind} {item.name} is withdrawn ({withdrawal.reason}). Use another, or "
            "return it to service with `pycnolab equipment reinstate`."
        )


def require_passed_check(records: Records, balance: Record) -> None:
    check = records.latest(schema.balance_checks, balance_id=balance.id)
    if check and not check.passed:
        raise Refused(
            f"The balance {balance.name} is blocked: check "
            f"{name_of(records.get(schema.runs, check.run_id))} found it "
            f"{check.error_mg:+f} mg out. "
            "Have it adjusted, then pass a new `pycnolab qc check`."
        )


_CHECK_BEFORE = (
    select(schema.balance_checks)
    .where(
        schema.balance_checks.c.balance_id == bindparam("balance_id"),
        schema.balance_checks.c.id < bindparam("before"),
    )
    .order_by(schema.balance_checks.c.id.desc())
    .limit(1)
)


def balance_check_before(records: Records, balance: Record, step: Record) -> Record | None:
    return records.first(_CHECK_BEFORE, balance_id=balance.id, before=step.id)


def instruments_of(records: Records, run: Run) -> list[Record]:
    """The instruments behind the steps that count."""
    ids = dict.fromkeys(step.instrument_id for step in run.done.values() if step.instrument_id)
    return [records.get(schema.instruments, instrument_id) for instrument_id in ids]


def withdrawn_because(records: Records, run: Run) -> str | None:
    """Why a finished run's result no longer stands, if it does not."""
    if run.result is None:
        return None
    if run.withdrawal:
        return f"{run.name} was withdrawn by {run.withdrawal.operator}: {run.withdrawal.reason}"
    for equipment_id in (
        run.equipment.id,
        *(each.equipment_id for each in instruments_of(records, run)),
    ):
        for change in records.where(schema.service_changes, equipment_id=equipment_id):
            if (
                change.void_since
                and change.void_since <= run.result.performed_on
                and _made_before(run, change)
            ):
                name = records.get(schema.equipment, equipment_id).name
                return (
                    f"{run.name} used {name}, whose results since {change.void_since} were "
                    f"withdrawn: {change.reason}"
                )
    calibration = calibration_behind(records, run)
    return withdrawn_because(records, calibration) if calibration else None


def earliest_void_day(records: Records) -> date:
    """No result from before this day has been withdrawn along with its equipment."""
    changes = records.where(schema.service_changes)
    return min((change.void_since for change in changes if change.void_since), default=date.max)


def _made_before(run: Run, change: Record) -> bool:
    """A sheet's run may be entered long after it was made, so its date counts, not its id."""
    if run.record.import_id:
        return bool(run.record.started_on <= change.recorded_at.astimezone().date())
    return bool(run.id < change.id)


def is_simulated(records: Records, run: Run) -> bool:
    calibration = calibration_behind(records, run)
    return any(instrument.simulated for instrument in instruments_of(records, run)) or bool(
        calibration and is_simulated(records, calibration)
    )


def traceability_gaps(records: Records, run: Run) -> list[str]:
    """What keeps a result from leading to calibrated instruments. Empty if nothing does."""
    if run.record.import_id:
        gaps = [f"{run.name} came from a sheet, which names no instruments."]
    else:
        used = [
            (records.get(schema.instruments, step.instrument_id).equipment_id, step.certificate_id)
            for step in run.done.values()
        ]
        if run.result and run.kind is RunKind.HYDROMETER:
            used.append((run.equipment.id, run.result.hydrometer_certificate_id))
        if run.result and run.kind is RunKind.BALANCE_CHECK:
            used.append((run.equipment.id, run.result.weight_certificate_id))
        gaps = [
            "No calibration certificate was on record for "
            f"{records.get(schema.equipment, item_id).name}."
            for item_id, certificate_id in dict.fromkeys(used)
            if not equipment.is_traceable(
                records.optional(schema.equipment_certificates, certificate_id)
            )
        ]
    if calibration := calibration_behind(records, run):
        gaps += traceability_gaps(records, calibration)
    return list(dict.fromkeys(gaps))
