"""Second thoughts about a run. Each is a new record with a reason; the first attempt stays."""

from sqlalchemy import Table

from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.runs.history import Action, Run, RunKind, Step, find_run, load_run
from db import schema
from db.ledger import Ledger


def require_turn(run: Run, turn: int | None) -> None:
    if turn is not None and turn != run.turn:
        now = f"its next step is {run.next.action}" if run.next else f"it is {run.state}"
        raise Conflict(
            f"{run.name} has moved on in the meantime: {now}. Nothing was recorded twice."
        )


def repeat(
    lab: Lab, name: str, reason: str, *, filling: int | None = None, turn: int | None = None
) -> Run:
    """Set the last step aside, or both steps of a filling; filling 0 is the empty weighing."""
    reason = text.line(reason, "The reason")
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        require_turn(run, turn)
        _require_repeatable(ledger, run)
        for step in _steps_to_repeat(run, filling):
            ledger.append(schema.repeats, run_id=run.id, step_id=run.done[step].id, reason=reason)
        return load_run(ledger, run.id)


def _require_repeatable(ledger: Ledger, run: Run) -> None:
    if run.abandonment or run.withdrawal or run.exclusion:
        raise Refused(f"{run.name} has been set aside. Start a new run.")
    if run.record.import_id:
        raise Refused(f"{run.name} came from a sheet. Withdraw it, and import the corrected sheet.")
    if run.result and run.sample is None:
        raise Refused(f"{run.name} has its verdict, which stands. Further checks are a new run.")
    if run.result and any(
        ledger.latest(table, determination_id=run.result.id)
        for table in (schema.certificate_sources, schema.conversion_sources)
    ):
        raise Refused(
            f"A certificate or a recorded conversion rests on {run.name}. "
            "Withdraw the run and make a new one."
        )


def _steps_to_repeat(run: Run, filling: int | None) -> list[Step]:
    if filling is None and run.done:
        last = list(run.done)[-1]
        # Once the next filling has been weighed, this one is gone and cannot be read again.
        refilled = any(
            attempt.id > run.done[last].id
            and attempt.filling != last.filling
            and attempt.failure is None
            for attempt in run.attempts
        )
        if not (refilled and last.action is Action.READ_BATH):
            return [last]
        filling = last.filling
    if steps := [step for step in run.done if step.filling == filling]:
        return steps
    raise Refused(
        f"{run.name} has done no such step yet. `pycnolab show {run.name}` lists its steps."
    )


def abandon(lab: Lab, name: str, reason: str) -> Run:
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not run.next:
            raise Refused(
                f"{run.name} is already {run.state}. "
                "A result is taken back with `pycnolab withdraw`."
            )
        return _mark(ledger, schema.abandonments, run, reason)


def withdraw(lab: Lab, name: str, reason: str) -> Run:
    """Declare a result invalid. A withdrawn calibration blocks its pycnometer until a new one."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not run.result:
            raise Refused(f"{run.name} is {run.state}, and has no result to withdraw.")
        if run.withdrawal:
            raise Refused(f"{run.name} is already withdrawn.")
        if run.kind is RunKind.BALANCE_CHECK:
            raise Refused(f"{run.name} is a balance check, which only a new check can overrule.")
        return _mark(ledger, schema.withdrawals, run, reason)


def exclude(lab: Lab, name: str, reason: str) -> Run:
    """Leave a determination out of its sample's result."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not (run.result and run.sample):
            raise Refused(f"{run.name} is not a finished determination.")
        if run.exclusion:
            raise Refused(f"{run.name} is already left out.")
        return _mark(ledger, schema.exclusions, run, reason)


def _mark(ledger: Ledger, table: Table, run: Run, reason: str) -> Run:
    ledger.append(table, run_id=run.id, reason=text.line(reason, "The reason"))
    return load_run(ledger, run.id)
