"""Runs and results, printed for people."""

from collections.abc import Iterable, Iterator, Sequence

import click

from daq.engine.between_steps import zero_in_words
from daq.findings.run_views import RunView, doubt_in
from daq.findings.sample_views import SampleResultView
from daq.lab.findings import FindingView, Severity, mild
from daq.lab.text import minutes
from daq.runs.run import PointView, Report, ResultView, Run
from db.schema import StepRow


def print_heading(run: Run) -> None:
    click.secho(f"{run.name}: {run.headline}", bold=True)


def print_steps(run: Run, attempts: Iterable[StepRow]) -> None:
    for attempt in attempts:
        click.echo(f"  {run.step_of(attempt)!s:16} {run.in_words(attempt)} ({attempt.operator})")


def print_zero(run: Run) -> None:
    click.secho(zero_in_words(run), fg="red" if run.zero_checks[-1].moved else "green")


def print_standing(run: Run, view: RunView, report: Report | None) -> None:
    """The result, or else what comes next."""
    if report and (result := view["result"]):
        print_report(report, good=report.good and not doubt_in(view["findings"]))
        if run.exclusion:
            click.secho(f"Left out of the sample's result: {run.exclusion.reason}", fg="yellow")
        print_remarks(result, view["findings"])
        return
    print_doubts(view["findings"])
    for deviation in view["deviations"]:
        click.secho(f"Deviation: {deviation}", fg="yellow")
    if run.next is None:
        click.echo(f"Abandoned: {view['abandoned']}")
        return
    if report:
        print_report(report, good=report.good)
    click.echo(f"Next: {run.title(run.next)}. {view['instruction']}")
    wait = f"In {minutes(view['wait_s'] + 1)}" if view["wait_s"] else "Then"
    flags = "".join(f" --{name} {name.upper()}" for name in view["needs"])
    click.echo(f"{wait}: pycnolab step {run.name}{flags}")


def print_report(report: Report, *, good: bool) -> None:
    print_points(report.points)
    if report.working:
        click.echo(f"  {report.working}")
    click.secho(report.sentence, fg="green" if good else "red", bold=True)


def print_points(points: Sequence[PointView]) -> None:
    if points:
        click.echo("  Point   Scale   Water, g   Bath, °C   V20, mL   Off the line, divisions")
    for point in points:
        click.echo(
            "  {point:5} {scale_sum:7.2f} {mass_g:10.4f} {temperature_c:10.1f} "
            "{volume_20c_ml:9.5f} {deviation_divisions:+z8.2f}".format(**point)
        )


def print_doubts(findings: Iterable[FindingView]) -> None:
    for each in findings:
        if each["strength"] is not Severity.TELL:
            label = f"{each['strength'].capitalize()} ({each['code']})"
            colour = "red" if each["strength"] is Severity.STOP else "magenta"
            click.secho(f"{label}: {each['message']}", fg=colour, bold=True)


def print_remarks(result: ResultView | SampleResultView, findings: Sequence[FindingView]) -> None:
    print_doubts(findings)
    for remark in _remarks(result, findings):
        click.secho(remark, fg="yellow")


def _remarks(
    result: ResultView | SampleResultView, findings: Sequence[FindingView]
) -> Iterator[str]:
    yield from (f"Warning: {warning}" for warning in mild(result["warnings"], findings))
    yield from (each["message"] for each in findings if each["code"] in ("corrected", "reinstated"))
    yield from (f"Deviation: {deviation}" for deviation in result["deviations"])
    if result["traceability_gaps"]:
        yield " ".join(["Traceability is not established.", *result["traceability_gaps"]])
    if result["simulated"]:
        yield "Simulated: this result comes from simulated instruments."
