"""Runs and their results, as the command line and the API give them. These keys are promised."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.findings.findings import findings_about
from daq.lab.findings import Finding, FindingView, Severity, Topic, texts, views
from daq.lab.settings import Settings
from daq.runs import standing
from daq.runs.history import State
from daq.runs.run import Report, ResultView, Run
from daq.runs.steps import GIVE_VERDICT
from db.records import Records
from db.schema import StepRow


class StepView(TypedDict):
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
    """`next` is null at the end. `needs` are the values that it takes; send `turn` with them."""

    run: str
    kind: str
    state: State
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
    step = run.next
    found = findings_about(records, run)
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
        "needs": list(needs(run, settings)),
        "wait_s": run.wait_left_s(datetime.now(UTC)),
        "steps": [_step_view(run, attempt) for attempt in run.attempts],
        "deviations": _own_deviations(run, found),
        "abandoned": run.abandonment.reason if run.abandonment else None,
        "result": result_view(records, run) if run.result else None,
        "findings": views(found, run.name),
    }


def report_of(records: Records, run: Run) -> Report | None:
    """Its result; or while that waits to be looked over, what it would be."""
    if run.next is GIVE_VERDICT:
        return run.preview(records)
    return run.report(records) if run.result else None


def needs(run: Run, settings: Settings) -> dict[str, str]:
    """What the operator must type at the next step, each with its label."""
    if run.next is None:
        return {}
    instrument = settings.instruments.get(run.instrument_name(run.next))
    return run.next.action.needs(manual=bool(instrument and not instrument.kind))


def _step_view(run: Run, attempt: StepRow) -> StepView:
    repeated, zero = run.why_set_aside(attempt), run.zero_after(attempt)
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
    return run.view(records, common_view(records, run))


def common_view(records: Records, run: Run) -> ResultView:
    """What every procedure's result has."""
    found = findings_about(records, run)
    own_or_doubts = [each for each in found if each.run == run.name or each.needs_attention]
    gaps = texts(found, Topic.TRACEABILITY_GAP)
    return {
        "run": run.name,
        "date": run.found.performed_on,
        "warnings": texts(own_or_doubts, Topic.WARNING, run.name),
        "deviations": _own_deviations(run, found),
        "simulated": standing.is_simulated(records, run),
        "traceable": not gaps,
        "traceability_gaps": gaps,
        "withdrawn": next(iter(texts(found, Topic.WITHDRAWN)), None),
        "findings": views(found, run.name),
    }


def _own_deviations(run: Run, found: list[Finding]) -> list[str]:
    return texts((each for each in found if each.run == run.name), Topic.DEVIATION, run.name)


def doubt_in(findings: list[FindingView]) -> str | None:
    """The strongest of these, in a word or two."""
    strengths = {each["strength"] for each in findings}
    return (
        "stopped"
        if Severity.STOP in strengths
        else "in doubt"
        if Severity.ASK in strengths
        else None
    )


def outcome(records: Records, run: Run) -> str:
    """Where the run stands, in a few words."""
    if run.result is None:
        return f"open: {run.next.action.name}" if run.next else run.state
    report, view = run.report(records), common_view(records, run)
    marks = {
        "withdrawn": view["withdrawn"],
        "left out": run.exclusion,
        "with deviations": view["deviations"],
        "simulated": view["simulated"],
    }
    doubt = None if view["withdrawn"] or not run.passed else doubt_in(view["findings"])
    at = f" at {report.temperature_c} °C" * (report.temperature_c != 20)
    return ", ".join(
        filter(
            None, [f"{report.figure} {report.unit}{at}".strip(), doubt, *filter(marks.get, marks)]
        )
    )
