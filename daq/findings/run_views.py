"""Views of runs and their results. The keys are part of the public JSON interface."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.findings.rules import findings_about
from daq.lab.findings import Finding, FindingView, Severity, Topic, finding_texts, finding_views
from daq.lab.settings import Settings
from daq.runs import validity
from daq.runs.history import RunState
from daq.runs.run import ResultReport, ResultView, Run
from daq.runs.steps import CONFIRM_RESULT
from db.records import Records
from db.schema import StepRow


class StepView(TypedDict):
    """One attempt at a step, with its readings."""

    step: str
    filling: int | None
    outcome: Literal["done", "repeated", "failed"]
    reason: str | None
    value: Decimal | None
    unit: str
    correction: Decimal | None
    left: Decimal | None
    right: Decimal | None
    reading: Decimal | None
    temperature: Decimal | None
    operator: str
    recorded_at: datetime
    watched_s: float | None
    slope_per_min: float | None
    zero_after_g: Decimal | None


class RunView(TypedDict):
    """A run, its steps and its result.

    `next` is null when the run has ended. `needs` names the values that the next step takes; send
    `turn` with them.
    """

    run: str
    kind: str
    state: RunState
    started_on: date
    equipment: str
    sample: str | None
    product: str | None
    turn: int
    next: str | None
    instruction: str | None
    needs: list[str]
    wait_s: float
    steps: list[StepView]
    deviations: list[str]
    abandoned: str | None
    result: ResultView | None
    findings: list[FindingView]


def run_view(records: Records, run: Run, settings: Settings) -> RunView:
    """Return a run with its next step, its result and its findings."""
    step = run.next
    findings = findings_about(records, run)
    return {
        "run": run.name,
        "kind": run.kind,
        "state": run.state,
        "started_on": run.record.started_on,
        "equipment": run.equipment.name,
        "sample": run.sample.name if run.sample else None,
        "product": run.record.product,
        "turn": run.turn,
        "next": step.action.name if step else None,
        "instruction": run.instruction(step) if step else None,
        "needs": list(required_inputs(run, settings)),
        "wait_s": run.remaining_wait_s(datetime.now(UTC)),
        "steps": [_step_view(run, attempt) for attempt in run.attempts],
        "deviations": _own_deviations(run, findings),
        "abandoned": run.abandonment.reason if run.abandonment else None,
        "result": result_view(records, run) if run.result else None,
        "findings": finding_views(findings, run.name),
    }


def report_of(records: Records, run: Run) -> ResultReport | None:
    """Return the report of the run's result, or a preview while the result awaits confirmation."""
    if run.next is CONFIRM_RESULT:
        return run.preview(records)
    return run.report(records) if run.result else None


def required_inputs(run: Run, settings: Settings) -> dict[str, str]:
    """Return the names and labels of the values that the operator must enter at the next step."""
    if run.next is None:
        return {}
    instrument = settings.instruments.get(run.instrument_name(run.next))
    return run.next.action.required_fields(manual=bool(instrument and not instrument.kind))


def _step_view(run: Run, attempt: StepRow) -> StepView:
    repeated, zero = run.repeat_reason(attempt), run.zero_check_after(attempt)
    return {
        "step": attempt.name,
        "filling": attempt.filling or None,
        "outcome": "failed" if attempt.failure else "repeated" if repeated else "done",
        "reason": attempt.failure or repeated,
        "value": attempt.value,
        "unit": run.step_of(attempt).action.unit,
        "correction": attempt.correction,
        "left": attempt.left_arm,
        "right": attempt.right_arm,
        "reading": attempt.hydrometer_reading,
        "temperature": attempt.cell_c,
        "operator": attempt.operator,
        "recorded_at": attempt.recorded_at,
        "watched_s": attempt.watched_s,
        "slope_per_min": attempt.slope_per_min,
        "zero_after_g": zero.reading_g if zero else None,
    }


def result_view(records: Records, run: Run) -> ResultView:
    """Return a run's result, with the keys that its procedure adds."""
    return run.view(records, common_result_view(records, run))


def common_result_view(records: Records, run: Run) -> ResultView:
    """Return the keys that the results of all procedures share."""
    findings = findings_about(records, run)
    relevant = [
        finding for finding in findings if finding.run == run.name or finding.needs_attention
    ]
    gaps = finding_texts(findings, Topic.TRACEABILITY_GAP)
    return {
        "run": run.name,
        "date": run.finished_result.performed_on,
        "warnings": finding_texts(relevant, Topic.WARNING, run.name),
        "deviations": _own_deviations(run, findings),
        "simulated": validity.is_simulated(records, run),
        "traceable": not gaps,
        "traceability_gaps": gaps,
        "withdrawn": next(iter(finding_texts(findings, Topic.WITHDRAWN)), None),
        "findings": finding_views(findings, run.name),
    }


def _own_deviations(run: Run, findings: list[Finding]) -> list[str]:
    return finding_texts(
        (finding for finding in findings if finding.run == run.name), Topic.DEVIATION, run.name
    )


def severity_label(findings: list[FindingView]) -> str | None:
    """Return a short label for the highest severity, or None if there are only notes."""
    severities = {finding["strength"] for finding in findings}
    if Severity.STOP in severities:
        return "blocked"
    return "review required" if Severity.ASK in severities else None


def run_outcome(records: Records, run: Run) -> str:
    """Summarise a run's result or state in a few words, for a list."""
    if run.result is None:
        return f"open: {run.title(run.next)}" if run.next else run.state
    report, view = run.report(records), common_result_view(records, run)
    labels = {
        "invalidated": view["withdrawn"],
        "excluded": run.exclusion,
        "with deviations": view["deviations"],
        "simulated": view["simulated"],
    }
    severity = None if view["withdrawn"] or not run.passed else severity_label(view["findings"])
    temperature = f" at {report.temperature_c} °C" * (report.temperature_c != 20)
    result = f"{report.figure} {report.unit}{temperature}".strip()
    return ", ".join(filter(None, [result, severity, *filter(labels.get, labels)]))
