"""Print runs and their results in the terminal."""

from collections.abc import Iterable, Iterator, Sequence

import click

from daq.cli.command import echo
from daq.commands import with_commands
from daq.engine.between_steps import describe_zero_check
from daq.findings.run_views import RunView, severity_label
from daq.findings.sample_views import SampleResultView
from daq.lab.findings import FindingView, Severity, remaining_warnings
from daq.lab.labels import SEVERITY_LABELS
from daq.lab.text import format_minutes
from daq.messages import sentences
from daq.runs.run import PointView, ResultReport, ResultView, Run
from db.schema import StepRow

_COLOURS = {Severity.STOP: "red", Severity.ASK: "magenta"}


def print_heading(run: Run) -> None:
    """Print the run's name and description."""
    click.secho(f"{run.name}: {run.headline}", bold=True)


def print_steps(run: Run, attempts: Iterable[StepRow]) -> None:
    """Print one line for each attempt."""
    for attempt in attempts:
        click.echo(
            f"  {run.step_of(attempt)!s:16} {run.describe_attempt(attempt)} ({attempt.operator})"
        )


def print_zero(run: Run) -> None:
    """Print the outcome of the run's latest zero check."""
    click.secho(describe_zero_check(run), fg="red" if run.zero_checks[-1].moved else "green")


def print_outcome(run: Run, view: RunView, report: ResultReport | None) -> None:
    """Print the run's result and remarks, or else its next step."""
    if report and (result := view["result"]):
        print_report(report, good=report.good and not severity_label(view["findings"]))
        if run.exclusion:
            click.secho(f"Excluded from the sample's result: {run.exclusion.reason}", fg="yellow")
        print_remarks(result, view["findings"])
        return
    print_findings(view["findings"])
    for deviation in view["deviations"]:
        click.secho(f"Deviation: {deviation}", fg="yellow")
    if run.next is None:
        click.echo(f"Abandoned: {view['abandoned']}")
        return
    if report:
        print_report(report, good=report.good)
    click.echo(f"Next: {run.title(run.next)}. {view['instruction']}")
    wait = f"In {format_minutes(view['wait_s'] + 1)}" if view["wait_s"] else "Then"
    flags = "".join(f" --{name} {name.upper()}" for name in view["needs"])
    click.echo(f"{wait}: pycnolab step {run.name}{flags}")


def print_report(report: ResultReport, *, good: bool) -> None:
    """Print a result with its points and calculation, in green if `good` and otherwise in red."""
    print_points(report.points)
    if report.calculation:
        click.echo(f"  {report.calculation}")
    click.secho(report.sentence, fg="green" if good else "red", bold=True)


def print_points(points: Sequence[PointView]) -> None:
    """Print a table of calibration points."""
    if points:
        click.echo("  Point   Scale   Water (g)  Bath (°C)  V20 (mL)  Deviation (divisions)")
    for point in points:
        click.echo(
            "  {point:5} {scale_sum:7.2f} {mass_g:10.4f} {temperature_c:10.1f} "
            "{volume_20c_ml:9.5f} {deviation_divisions:+z8.2f}".format(**point)
        )


def print_findings(findings: Iterable[FindingView]) -> None:
    """Print the blocking errors and warnings among the findings."""
    for finding in findings:
        if finding["strength"] in _COLOURS:
            label, colour = SEVERITY_LABELS[finding["strength"]], _COLOURS[finding["strength"]]
            message = with_commands(finding["message"])
            click.secho(f"{label} ({finding['code']}): {message}", fg=colour, bold=True)


def print_remarks(result: ResultView | SampleResultView, findings: Sequence[FindingView]) -> None:
    """Print a result's findings, deviations and traceability gaps."""
    print_findings(findings)
    for remark in _result_remarks(result, findings):
        echo(remark, fg="yellow")


def _result_remarks(
    result: ResultView | SampleResultView, findings: Sequence[FindingView]
) -> Iterator[str]:
    yield from (
        f"Note: {with_commands(note)}" for note in remaining_warnings(result["warnings"], findings)
    )
    for finding in findings:
        if finding["code"] in ("corrected", "reinstated"):
            yield finding["message"]
    yield from (f"Deviation: {deviation}" for deviation in result["deviations"])
    if result["traceability_gaps"]:
        yield sentences("Traceability is not established.", *result["traceability_gaps"])
    if result["simulated"]:
        yield "Simulated: this result comes from simulated instruments."
