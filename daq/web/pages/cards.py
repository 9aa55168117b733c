"""Prepare a run for the web interface: as a card with its next step, or as a row in a list."""

from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from daq.engine.between_steps import awaits_zero, describe_zero_check
from daq.engine.corrections import entered_values
from daq.engine.run_instruments import RunInstrument, instruments_of
from daq.engine.search import runs_of
from daq.findings.corrections import describe_revision
from daq.findings.rules import calibration_findings
from daq.findings.run_views import RunView, report_of, required_inputs, run_outcome, run_view
from daq.lab.findings import Finding, FindingView, finding_views
from daq.runs.checks import CONFIRMED
from daq.runs.run import ResultReport, Run
from daq.runs.steps import DERIVED_COLUMNS, ManualInput, Step
from daq.samples.result import load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from daq.web.request_context import RequestContext
from db.records import Records
from db.rows import not_none
from db.schema import StepRow


class RunListRow(NamedTuple):
    """A run in a list of runs."""

    run: str
    date: date
    what: str
    outcome: str


class StepListRow(NamedTuple):
    """One attempt at a step. `notes` has the reason for its status, and any data corrections."""

    title: str
    readings: str
    zero_reading_g: Decimal | None
    status: str
    notes: list[str]
    attempt: StepRow


class Card(NamedTuple):
    """Everything that card.html shows about a run."""

    run: Run
    view: RunView
    report: ResultReport | None
    fields: list[tuple[str, str, str | None]]  # name, label, and a simulated operator's value
    zero: str | None  # the outcome of the zero check, if that was the last action
    awaits_zero: bool
    typed_balance: bool
    awaits_wait_start: bool  # no countdown is shown, because the pycnometer was not seen to be hung
    typed: dict[Step, list[tuple[ManualInput, Decimal]]]  # the values that can be corrected
    wants_another: bool  # its sample has been measured only once
    instruments: list[RunInstrument]
    calibration_findings: list[Finding]  # those that an open determination will get at its end
    sample_errors: list[FindingView]  # what prevents a result for a finished run's sample
    seen: str  # see `values_digest`
    head: int  # the number of the last record when the card was built
    mark: str  # a digest of the card's contents, which can change within one turn
    confirmed: str = CONFIRMED  # what the checkbox of a question sends


def run_list_row(records: Records, run: Run) -> RunListRow:
    """Return the run's row in a list."""
    return RunListRow(run.name, run.record.started_on, run.headline, run_outcome(records, run))


def step_list(records: Records, run: Run) -> list[StepListRow]:
    """Return a row for each attempt at each step of a run."""

    def row(attempt: StepRow) -> StepListRow:
        step, zero = run.step_of(attempt), run.zero_check_after(attempt)
        repeat_reason = run.repeat_reason(attempt)
        corrections = [
            describe_revision(records, revision)
            for revision in records.revisions_of(attempt)
            if revision.column_name not in DERIVED_COLUMNS
        ]
        statuses = {"failed": attempt.failure, "repeated": repeat_reason, "corrected": corrections}
        return StepListRow(
            run.title(step),
            step.action.describe_readings(attempt),
            zero.reading_g if zero else None,
            next(filter(statuses.get, statuses), "done"),
            [*filter(None, [attempt.failure or repeat_reason]), *corrections],
            attempt,
        )

    return list(map(row, run.attempts))


def build_card(context: RequestContext, records: Records, run: Run) -> Card:
    """Return the run's card."""
    simulated, settings = (
        vars(context.app_state.instruments.simulated_input(run)),
        context.lab.settings,
    )
    balance = settings.instruments.get(run.record.balance or "")
    zero_was_last = run.zero_checks and run.zero_checks[-1].id > run.attempts[-1].id
    queues = WorkQueues(context.lab).queues_of(records, run.sample) if run.sample else []
    view = run_view(records, run, settings)
    zero_is_due = awaits_zero(records, run)
    is_untimed = bool(
        run.next
        and run.next.action.waits_in_balance_case
        and run.wait_s
        and not run.wait_was_started
    )
    instruments = instruments_of(records, settings, run)
    wants_another = bool(
        run.sample
        and WorkQueue.TO_MEASURE in queues
        and not any(other.next for other in runs_of(records, run.sample))
    )
    sample_errors = _sample_errors(records, run, view)
    return Card(
        run,
        view,
        report_of(records, run),
        [(name, label, simulated[name]) for name, label in required_inputs(run, settings).items()],
        describe_zero_check(run) if zero_was_last else None,
        zero_is_due,
        typed_balance=not (balance and balance.kind),
        awaits_wait_start=is_untimed
        and context.app_state.instruments.pan_log_of(run) is not None
        and not run.is_weighed_again(not_none(run.next)),
        typed={step: values for step in run.done if (values := entered_values(records, run, step))},
        wants_another=wants_another,
        instruments=instruments,
        calibration_findings=calibration_findings(records, run.equipment)
        if run.sample and run.next
        else [],
        sample_errors=sample_errors,
        seen=values_digest(run),
        head=records.head().seq,
        mark=_short_digest(
            [
                values_digest(run),
                view["findings"],
                view["needs"],
                run.wait_was_started,
                zero_is_due,
                instruments,
                wants_another,
                sample_errors,
            ]
        ),
    )


def _sample_errors(records: Records, run: Run, view: RunView) -> list[FindingView]:
    """Return the blocking error of a finished run's sample, unless the run already shows it."""
    if not (run.sample and run.result) or run.exclusion:
        return []
    obstacle = load_sample(records, run.sample.name).obstacle
    shown = {finding["code"] for finding in view["findings"]}
    return finding_views([obstacle] if obstacle and obstacle.code not in shown else [])


def values_digest(run: Run) -> str:
    """Return a digest of a run's values, so that a form corrects only the values that it showed."""
    return _short_digest([run.record, *run.done.values()])


def _short_digest(shown: object) -> str:
    return sha256(repr(shown).encode()).hexdigest()[:16]
