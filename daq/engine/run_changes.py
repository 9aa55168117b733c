"""Repeat a step, or abandon, withdraw, exclude or reinstate a run.

Each change is a new record with a reason. The original records are kept.
"""

from pydantic import Field

from daq.engine.search import find_run
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.requests import LenientCount, ReasonRequest
from daq.messages import Message, Operation, sentences, suggest
from daq.runs.run import Run
from daq.runs.steps import Step
from db.ledger import Ledger
from db.records import Records
from db.schema import AbandonmentRow, ExclusionRow, RepeatRow, RunMarkRow, WithdrawalRow

TURN_DESCRIPTION = (
    "The run's progress counter (`turn`), as you last read it. The request is rejected if the "
    "run has advanced since then"
)


class RepeatRequest(ReasonRequest):
    """The reason to repeat a run's last step, or the steps of one filling."""

    turn: LenientCount | None = Field(None, title="Turn", description=TURN_DESCRIPTION)
    filling: LenientCount | None = Field(
        None,
        title="Filling",
        description="The number of the pycnometer filling to repeat. Its weighing and its other "
        "readings are taken again. Enter 0 to repeat the empty weighing",
    )


def require_turn(run: Run, turn: int | None) -> None:
    """Raise Conflict if the run's step counter, `turn`, has changed since the caller read it."""
    if turn is None or turn == run.turn:
        return
    if run.next:
        raise Conflict(
            "{run} has already advanced to another step, so this request was ignored. Its next "
            "step is now “{step}”. Nothing was recorded twice.",
            run=run.name,
            step=run.title(run.next),
        )
    raise Conflict(
        "{run} is already {state}, so this request was ignored. Nothing was recorded twice.",
        run=run.name,
        state=run.state,
    )


def repeat_step(ledger: Ledger, name: str, request: RepeatRequest) -> list[Run] | None:
    """Exclude the last step, or both steps of a filling, so that the run requires them again.

    Returns the run if it loses its result, and otherwise None.
    """
    reason = text.parse_line(request.reason, "The reason")
    run = find_run(ledger, name)
    require_turn(run, request.turn)
    if obstacle := repeat_obstacle(ledger, run):
        raise Refused(obstacle)
    for step in _steps_to_repeat(run, request.filling):
        ledger.add(RepeatRow(run_id=run.id, step_id=run.done[step].id, reason=reason))
    return [run.load(ledger, run.id)] if run.result else None


def repeat_obstacle(records: Records, run: Run) -> Message | None:
    """Return why no step of the run can be repeated, or None if a step can be repeated."""
    correct = Message(
        "If a value was entered incorrectly, correct the value.",
        suggest(Operation.CORRECT_RUN, run.name),
    )
    if run.marks:
        return Message(
            "{run} was abandoned, invalidated or excluded. Start a new run.", run=run.name
        )
    if run.imported:
        cause = Message(
            "{run} was imported from a spreadsheet, so its steps cannot be repeated.", run=run.name
        )
        return sentences(cause, correct)
    if run.result and run.sample is None:
        cause = Message(
            "The result of {run} is final. To repeat a check or calibration, start a new run.",
            run=run.name,
        )
        return sentences(cause, correct)
    if run.result and any(map(records.is_referenced, run.results)):
        cause = Message(
            "A test certificate or a recorded cargo quantity depends on {run}, so its steps "
            "cannot be repeated.",
            run=run.name,
        )
        withdraw = Message(
            "If a measurement was faulty, invalidate the result and start a new run.",
            suggest(Operation.WITHDRAW_RUN, run.name),
        )
        return sentences(cause, correct, withdraw)
    return None


def _steps_to_repeat(run: Run, filling: int | None) -> list[Step]:
    if filling is None and run.done:
        last = list(run.done)[-1]
        # Once the next filling has been weighed, this one is gone and cannot be read again.
        was_refilled = any(
            attempt.id > run.done[last].id
            and attempt.filling != last.filling
            and attempt.failure is None
            for attempt in run.attempts
        )
        if not (was_refilled and last.action.manual_inputs):
            return [last]
        filling = last.filling
    if steps := [step for step in run.done if step.filling == filling]:
        return steps
    raise Refused(
        "{run} has not completed the selected step, so the step cannot be repeated. Check the "
        "steps of the run.",
        suggest(Operation.SHOW_RUN, run.name),
        run=run.name,
    )


def abandon_run(ledger: Ledger, name: str, request: ReasonRequest) -> list[Run]:
    """Close an open run without a result."""
    run = find_run(ledger, name)
    if run.abandonment:
        raise Refused("{run} is already abandoned.", run=run.name)
    if not run.next:
        raise Refused(
            "{run} is already finished, so it cannot be abandoned. Invalidate its result instead.",
            suggest(Operation.WITHDRAW_RUN, run.name),
            run=run.name,
        )
    return [_add_mark(ledger, AbandonmentRow, run, request)]


def withdraw_run(ledger: Ledger, name: str, request: ReasonRequest) -> list[Run]:
    """Invalidate a result. After a withdrawn calibration, the pycnometer needs a new one."""
    run = find_run(ledger, name)
    if not run.result:
        raise Refused(
            "{run} is {state}, and has no result to invalidate.", run=run.name, state=run.state
        )
    if run.withdrawal:
        raise Refused("The result of {run} is already invalidated.", run=run.name)
    if not run.withdrawable:
        raise Refused(
            "{run} ({description}) cannot be invalidated. To replace its result, perform a "
            "new check.",
            run=run.name,
            description=run.headline,
        )
    return [_add_mark(ledger, WithdrawalRow, run, request)]


def exclude_run(ledger: Ledger, name: str, request: ReasonRequest) -> list[Run]:
    """Exclude a determination from its sample's result."""
    run = find_run(ledger, name)
    if not (run.result and run.sample):
        raise Refused(
            "{run} is not a finished determination, so it cannot be excluded from a sample's "
            "result.",
            run=run.name,
        )
    if run.exclusion:
        raise Refused("{run} is already excluded from the sample's result.", run=run.name)
    return [_add_mark(ledger, ExclusionRow, run, request)]


def reinstate_run(ledger: Ledger, name: str, request: ReasonRequest) -> list[Run]:
    """Mark a run's abandonment, withdrawal or exclusion as entered in error."""
    run = find_run(ledger, name)
    if not run.marks:
        raise Refused(
            "{run} was not abandoned, invalidated or excluded, so there is nothing to reinstate.",
            run=run.name,
        )
    for mark in run.marks:
        ledger.retract(mark, text.parse_line(request.reason, "The reason"))
    return [run.load(ledger, run.id)]


def _add_mark(ledger: Ledger, mark: type[RunMarkRow], run: Run, request: ReasonRequest) -> Run:
    ledger.add(mark(run_id=run.id, reason=text.parse_line(request.reason, "The reason")))
    return run.load(ledger, run.id)
