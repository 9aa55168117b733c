"""Second thoughts about a run. Each is a new record with a reason; the first attempt stays."""

from daq.engine.search import find_run
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.runs.run import Run
from daq.runs.steps import Step
from db.ledger import Ledger
from db.records import Records
from db.schema import AbandonmentRow, ExclusionRow, Mark, RepeatRow, WithdrawalRow


def require_turn(run: Run, turn: int | None) -> None:
    if turn is not None and turn != run.turn:
        now = f"its next step is {run.next.action.name}" if run.next else f"it is {run.state}"
        raise Conflict(
            "{run} has moved on in the meantime: {now}. Nothing was recorded twice.",
            run=run.name,
            now=now,
        )


def repeat(
    lab: Lab, name: str, reason: str, *, filling: int | None = None, turn: int | None = None
) -> Run:
    """Set the last step aside, or both steps of a filling; filling 0 is the empty weighing."""
    reason = text.line(reason, "The reason")
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        require_turn(run, turn)
        if why := why_not_repeated(ledger, run):
            raise Refused(why)
        for step in _steps_to_repeat(run, filling):
            ledger.add(RepeatRow(run_id=run.id, step_id=run.done[step].id, reason=reason))
        return run.load(ledger, run.id)


def why_not_repeated(records: Records, run: Run) -> str | None:
    if run.marks:
        return f"{run.name} has been set aside. Start a new run."
    if run.imported:
        return f"{run.name} came from a sheet. Put a value right with `pycnolab correct`."
    if run.result and run.sample is None:
        return (
            f"{run.name} has its verdict, which stands. Further checks are a new run; a mistyped "
            "value is put right with `pycnolab correct`."
        )
    if run.result and any(map(records.is_cited, run.results)):
        return (
            f"A certificate or a recorded conversion rests on {run.name}. "
            "Correct what was mistyped, or withdraw the run and make a new one."
        )
    return None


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
        if not (refilled and last.action.sightings):
            return [last]
        filling = last.filling
    if steps := [step for step in run.done if step.filling == filling]:
        return steps
    raise Refused(
        "{run} has done no such step yet. `pycnolab show {run}` lists its steps.", run=run.name
    )


def abandon(lab: Lab, name: str, reason: str) -> Run:
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not run.next:
            raise Refused(
                "{run} is already {state}. A result is taken back with `pycnolab withdraw`.",
                run=run.name,
                state=run.state,
            )
        return _mark(ledger, AbandonmentRow, run, reason)


def withdraw(lab: Lab, name: str, reason: str) -> Run:
    """Declare a result invalid. A withdrawn calibration blocks its pycnometer until a new one."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not run.result:
            raise Refused(
                "{run} is {state}, and has no result to withdraw.", run=run.name, state=run.state
            )
        if run.withdrawal:
            raise Refused("{run} is already withdrawn.", run=run.name)
        if not run.withdrawable:
            raise Refused(
                "{run} is a {headline}, which only a new one can overrule.",
                run=run.name,
                headline=run.headline,
            )
        return _mark(ledger, WithdrawalRow, run, reason)


def exclude(lab: Lab, name: str, reason: str) -> Run:
    """Leave a determination out of its sample's result."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not (run.result and run.sample):
            raise Refused("{run} is not a finished determination.", run=run.name)
        if run.exclusion:
            raise Refused("{run} is already left out.", run=run.name)
        return _mark(ledger, ExclusionRow, run, reason)


def reinstate(lab: Lab, name: str, reason: str) -> Run:
    """Strike out a run's abandonment, withdrawal or exclusion, which was a mistake."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        if not run.marks:
            raise Refused("{run} was not abandoned, withdrawn or left out.", run=run.name)
        for mark in run.marks:
            ledger.retract(mark, text.line(reason, "The reason"))
        return run.load(ledger, run.id)


def _mark(ledger: Ledger, mark: type[Mark], run: Run, reason: str) -> Run:
    ledger.add(mark(run_id=run.id, reason=text.line(reason, "The reason")))
    return run.load(ledger, run.id)
