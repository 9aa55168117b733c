"""The commands that advance and list runs."""

from collections.abc import Callable, Iterable
from datetime import date

import click

from daq.audit import bench_steps
from daq.audit.bench_steps import perform_step
from daq.cli import run_report
from daq.cli.command import NEGATIVE_VERDICT, Invocation, with_invocation
from daq.cli.options import (
    DATE,
    accept_option,
)
from daq.engine import between_steps, search
from daq.engine.steps import StepRequest
from daq.findings.run_views import report_of, run_outcome, run_view
from daq.lab.folder import Lab
from daq.lab.requests import RequestModel
from daq.procedures import SAMPLE_APPARATUS
from daq.runs.run import Run


def output_run(
    call: Invocation,
    lab: Lab,
    run: Run,
    *,
    last_steps: int | None = 0,
    fail_if_rejected: bool = False,
) -> None:
    """Print a run and its last steps, or all its steps if `last_steps` is None.

    With `fail_if_rejected`, a failed calibration or check exits with status 1.
    """
    with lab.reading() as records:
        view = run_view(records, run, lab.settings)
        result_report = report_of(records, run)

    def print_run() -> None:
        run_report.print_heading(run)
        first = 0 if last_steps is None else len(run.attempts) - last_steps
        run_report.print_steps(run, run.attempts[first:])
        run_report.print_outcome(run, view, result_report)

    call.output(view, print_run)
    if fail_if_rejected and run.result and not run.passed:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def apparatus_options(
    command: Callable[..., None], kinds: Iterable[str] = SAMPLE_APPARATUS
) -> Callable[..., None]:
    """Add an option for each type of apparatus, by default those that measure a sample."""
    for kind in reversed([*kinds]):
        command = click.option(
            f"--{kind}",
            metavar="NAME",
            help=f"The name of the {kind} with which the sample is measured.",
        )(command)
    return command


def request_options(
    model: type[RequestModel], **metavars: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Return a decorator that adds a text option for each named field of a request model."""

    def add_options(command: Callable[..., None]) -> Callable[..., None]:
        for name, metavar in reversed(metavars.items()):
            flag, description = f"--{name.replace('_', '-')}", model.model_fields[name].description
            command = click.option(flag, metavar=metavar, help=f"{description}.")(command)
        return command

    return add_options


def continue_run(call: Invocation, lab: Lab, run: Run) -> None:
    """Guide an interactive user through the run's remaining steps, and then print the run."""
    if call.interactive and run.next:
        from daq.cli.guided_run import guide_run  # a script should not wait for rich to load

        run = guide_run(lab, run)
    output_run(call, lab, run, fail_if_rejected=True)


def _load_run(lab: Lab, name: str) -> Run:
    with lab.reading() as records:
        return search.find_run(records, name)


@click.command()
@click.argument("run")
@request_options(StepRequest, left="X", right="Y", reading="R", value="V", temperature="T")
@accept_option
@click.option(
    "--turn",
    type=int,
    help="For scripts: prevents a step from being recorded twice. Enter the value of `turn`, a "
    "counter in the run's latest --json output. If the run has advanced since that output, your "
    "step is rejected.",
)
@with_invocation
def step(call: Invocation, run: str, **options: object) -> None:
    """Perform the next step of a run."""
    lab, request = call.lab(), StepRequest.parse(**options)
    advanced = perform_step(lab, run, request.entry, accept=request.reasons, turn=request.turn)
    output_run(call, lab, advanced, last_steps=1, fail_if_rejected=True)


@click.command("start-wait")
@click.argument("run")
@with_invocation
def start_wait(call: Invocation, run: str) -> None:
    """Start the wait, when the pycnometer has been put in the balance case or in the bath."""
    lab = call.lab()
    output_run(call, lab, between_steps.start_wait(lab, run))


@click.command("check-zero")
@click.argument("run")
@request_options(between_steps.ZeroCheckRequest, value="V")
@with_invocation
def check_zero(call: Invocation, run: str, value: str | None) -> None:
    """Check the balance's zero after a run's last weighing.

    If the zero has drifted, the exit code is 1, and the weighing must be repeated.
    """
    lab = call.lab()
    checked = bench_steps.check_zero(lab, run, between_steps.ZeroCheckRequest.parse(value=value))
    if not call.as_json:
        run_report.print_zero(checked)
    output_run(call, lab, checked)
    if checked.zero_checks[-1].moved:
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command()
@click.argument("run")
@with_invocation
def resume(call: Invocation, run: str) -> None:
    """Continue an open run, with guidance for each step."""
    lab = call.lab()
    continue_run(call, lab, _load_run(lab, run))


@click.command()
@click.argument("run")
@with_invocation
def show(call: Invocation, run: str) -> None:
    """Show a run's steps, and its result or its next step."""
    lab = call.lab()
    output_run(call, lab, _load_run(lab, run), last_steps=None)


@click.command()
@click.option("--open", "only_open", is_flag=True, help="List only the open runs.")
@click.option("--sample", metavar="NAME")
@click.option(*(f"--{kind}" for kind in SAMPLE_APPARATUS), "equipment_name", metavar="NAME")
@click.option(
    "--since", type=DATE, help="List only the runs on or after this date, such as 2026-03-16."
)
@click.option("--until", type=DATE, help="List only the runs on or before this date.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@with_invocation
def runs(
    call: Invocation,
    only_open: bool,
    sample: str | None,
    equipment_name: str | None,
    since: date | None,
    until: date | None,
    limit: int,
) -> None:
    """List runs and their results, newest first."""
    lab = call.lab()
    with lab.reading() as records:
        matches = search.find_runs(
            records,
            sample=sample,
            equipment_name=equipment_name,
            since=since,
            until=until,
            only_open=only_open,
            limit=limit + 1,
        )
        matches, more = matches[:limit], len(matches) > limit
        views = [run_view(records, run, lab.settings) for run in matches]
        rows = [
            (run.name, run.record.started_on, run.headline, run_outcome(records, run))
            for run in matches
        ]

    def print_runs() -> None:
        from daq.cli.display import print_table

        print_table(("Run", "Date", "Description", "Outcome"), rows)
        if more:
            click.echo("There are more runs. Narrow the search, or increase --limit.")

    empty_message = "No runs found. To start a run, use `pycnolab calibrate` or `pycnolab measure`."
    call.output({"runs": views, "more": more}, print_runs if rows else empty_message)
