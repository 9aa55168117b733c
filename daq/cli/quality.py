"""The `qc` commands, and the `impact` and `status` commands."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import click

from daq.audit.impact import Impact, apply_change, impact_view
from daq.cli import assessment, own_statistics
from daq.cli.changes import dry_run_option, make_change, print_affected_records
from daq.cli.command import Invocation, with_invocation
from daq.cli.confirmation import confirm_warnings
from daq.cli.display import console, print_section, print_table, progress
from daq.cli.options import DATE, accept_option, balance_option
from daq.cli.runs import continue_run, output_run
from daq.cli.starting import start_run
from daq.commands import command_of, with_commands
from daq.engine.start_requests import BalanceCheckRequest, StartRequest, WaterCheckRequest
from daq.engine.steps import StepRequest, perform_step
from daq.lab import text
from daq.messages import Operation, suggest
from daq.quality.charts import (
    Chart,
    CheckLiquidRequest,
    check_liquid_warnings,
    control_charts,
    enter_check_liquid,
    remove_check_liquid,
)
from daq.runs.sample_lookup import find_sample
from daq.runs.steps import StepEntry
from daq.todo.status import LabStatus, status_view

_FORMATS = {"g/mL": ".5f", "mg": "+z.2f", "mL": ".5f"}


@click.group()
def qc() -> None:
    """Check balances and density meters, define check liquids, and show control charts."""


for _command in (own_statistics.limits, own_statistics.uncertainty, *assessment.COMMANDS):
    qc.add_command(_command)


@qc.command()
@click.argument("weight")
@balance_option
@click.option(
    "--now", is_flag=True, help="Read the balance immediately. The weight must be on the pan."
)
@click.option(
    "--value",
    metavar="V",
    help="The reading in g, for a balance that is not connected to the computer. You do not need "
    "to add --now.",
)
@accept_option
@with_invocation
def check(
    call: Invocation, weight: str, balance: str, now: bool, value: str | None, accept: str | None
) -> None:
    """Check a balance with a check weight.

    After a failed check, the balance is blocked until a check passes. In a terminal, the command
    guides you through the check. In a script, use --now or --value, or continue with `step`.
    """
    request = BalanceCheckRequest.parse(weight=weight, balance=balance)
    _run_check(call, request, StepRequest.parse(value=value, accept=accept), now)


@qc.command()
@click.argument("meter")
@click.option(
    "--now",
    is_flag=True,
    help="Measure immediately. The density meter's cell must be full of water.",
)
@click.option(
    "--value",
    metavar="V",
    help="The reading in g/mL, for a density meter that is not connected to the computer. You do "
    "not need to add --now.",
)
@click.option(
    "--temperature",
    metavar="T",
    help="The cell temperature in °C, for a density meter that is not connected to the computer.",
)
@accept_option
@with_invocation
def water(call: Invocation, meter: str, now: bool, **step_options: str | None) -> None:
    """Check a density meter with water.

    After a failed check, the density meter is blocked until a check passes.
    """
    _run_check(call, WaterCheckRequest.parse(meter=meter), StepRequest.parse(**step_options), now)


def _run_check(call: Invocation, request: StartRequest, step: StepRequest, now: bool) -> None:
    is_immediate = now or step.entry != StepEntry()
    if step.accept is not None and not is_immediate:
        raise click.UsageError("--accept requires --now or --value.")
    lab, run = start_run(call, request)
    if not is_immediate:
        continue_run(call, lab, run)
        return
    run = perform_step(lab, run.name, step.entry, accept=step.reasons)
    output_run(call, lab, run, last_steps=1, fail_if_rejected=True)


@qc.command()
@click.argument("sample")
@click.option(
    "--density",
    metavar="NUMBER",
    help="The known density of the check liquid in g/mL, at 20 °C and in vacuo.",
)
@click.option(
    "--remove",
    is_flag=True,
    help="Stop using this sample as a check liquid (a liquid of known density for quality "
    "control).",
)
@click.option(
    "--reason",
    metavar="TEXT",
    help="The reason for removing the check liquid. Required with --remove.",
)
@dry_run_option
@with_invocation
def liquid(
    call: Invocation,
    sample: str,
    density: str | None,
    remove: bool,
    reason: str | None,
    dry_run: bool,
) -> None:
    """Make a sample a check liquid, whose determinations are charted against a known density.

    --remove undoes this, and clears the findings that the check liquid caused. If that changes the
    status of a test certificate and the laboratory has accounts, a reviewer's password is required.
    """
    if remove and reason is not None and density is None:
        _remove_liquid(call, sample, reason, dry_run)
    elif density is not None and not remove and reason is None:
        _set_liquid(call, CheckLiquidRequest.parse(sample=sample, density=density), dry_run)
    else:
        raise click.UsageError(
            "To define a check liquid, use --density. To remove a check liquid, use --remove with "
            "--reason."
        )


def _remove_liquid(call: Invocation, sample: str, reason: str, dry_run: bool) -> None:
    lab = call.lab()
    change = partial(remove_check_liquid, name=sample, reason=reason)
    reviewed = bool(apply_change(lab, change, dry_run=True, reviewed=True)["certificates"])
    if changed := make_change(call, lab, change, dry_run, reviewed=reviewed):
        name = text.parse_name(sample, "The sample ID")
        call.output(
            {"sample": name, "removed": True, "reached": changed},
            f"{name} is no longer a check liquid.",
        )


def _set_liquid(call: Invocation, request: CheckLiquidRequest, dry_run: bool) -> None:
    density_g_ml, lab = request.density_g_ml, call.lab()
    with lab.reading() as records:
        warnings = check_liquid_warnings(records, request.sample)
    if not dry_run:
        confirm_warnings(call, warnings, "Make this sample a check liquid?")
    if not make_change(call, lab, partial(enter_check_liquid, request=request), dry_run):
        return
    with lab.reading() as records:
        name = find_sample(records, request.sample).name
    show_chart = suggest(Operation.SHOW_CONTROL_CHART, name)
    undo = suggest(Operation.SET_CHECK_LIQUID, name, remove=True, reason=None)
    call.output(
        {"sample": name, "density_20c_g_ml": density_g_ml, "warnings": warnings},
        f"{name} is a check liquid of {density_g_ml} g/mL. Measure it like any other sample. "
        f"To see its control chart: `{command_of(show_chart)}`.\n"
        f"To undo: `{command_of(undo)}`.",
    )


@qc.command()
@click.argument("name", required=False)
@click.option(
    "--limit",
    type=click.IntRange(1, 10**9),
    default=50,
    show_default=True,
    help="Number of recent runs in each chart.",
)
@with_invocation
def history(call: Invocation, name: str | None, limit: int) -> None:
    """Show all control charts, or the charts of one check liquid or item of equipment."""
    with call.lab().reading() as records:
        charts = control_charts(records, name, limit=limit)
    empty_message = (
        "There are no control charts yet. Points come from balance checks (`pycnolab qc check`), "
        "accepted calibrations, and determinations of a check liquid (`pycnolab qc liquid`)."
    )
    call.output({"charts": charts}, (lambda: _print_charts(charts)) if charts else empty_message)


@click.command()
@click.argument("equipment")
@click.option(
    "--since",
    type=DATE,
    help="First date on which the equipment may have been faulty. Default: all dates.",
)
@click.option(
    "--vessel", metavar="NAME", help="The name of the vessel, if EQUIPMENT is a tank on a vessel."
)
@with_invocation
def impact(call: Invocation, equipment: str, since: date | None, vessel: str | None) -> None:
    """List the results, certificates and cargo quantities that depend on some equipment.

    For a registered tank, the command lists the quantity reports that used the tank's tables.
    """
    lab = call.lab()
    with lab.reading() as records, progress("Checking results") as show_progress:
        view = impact_view(lab, records, equipment, since, show_progress, vessel)
    call.output(view, lambda: _print_impact(view))


@click.command()
@with_invocation
def status(call: Invocation) -> None:
    """Show the open runs, the equipment that is due or blocked, and the next tasks."""
    lab = call.lab()
    with lab.reading() as records, progress("Checking certificates") as show_progress:
        view = status_view(lab, records, progress=show_progress)
    call.output(view, lambda: _print_status(view))


def _print_charts(charts: Sequence[Chart]) -> None:
    for number, chart in enumerate(charts):
        number_format = _FORMATS[chart["unit"]]
        warning, action = (
            f"{lower:{number_format}} to {upper:{number_format}}"
            for lower, upper in (chart["warning"], chart["action"])
        )
        click.secho("\n" * bool(number) + chart["title"], bold=True)
        click.echo(
            f"Centre line {chart['centre']:{number_format}}; warning limits {warning}; action "
            f"limits {action}."
        )
        print_table(
            ("Run", "Date", f">{chart['unit']}", "State"),
            (
                (
                    point["run"],
                    point["date"],
                    format(point["value"], number_format),
                    point["state"] + ", simulated" * point["simulated"],
                )
                for point in chart["points"]
            ),
        )
        if chart["signal"]:
            click.secho(f"The chart is out of control. {chart['signal']}", fg="red")


def _print_impact(view: Impact) -> None:
    print_affected_records(view)
    since = f" since {view['since']}" if view["since"] else ""
    click.echo(
        f"Records that depend on {view['equipment']}{since}: results {len(view['results'])}, "
        f"certificates {len(view['certificates'])}, conversions {len(view['conversions'])}."
    )
    if view["open_runs"]:
        click.echo(f"Open runs that used this equipment: {', '.join(view['open_runs'])}.")
    if view["unattributed_runs"]:
        click.secho(
            f"Imported runs{since}: {view['unattributed_runs']}. Their spreadsheets do not name "
            f"all instruments, so check manually whether these runs used this {view['kind']}.",
            fg="yellow",
        )


def _format_wait(remaining_s: float) -> str:
    return text.format_minutes(remaining_s + 1) if remaining_s else ""


def _print_status(view: LabStatus) -> None:
    print_section(
        "Open runs",
        ("Run", "Description", "Next step", "Wait"),
        [
            (run["run"], run["what"], run["title"], _format_wait(run["wait_s"]))
            for run in view["open_runs"]
        ],
    )
    print_section(
        "Equipment that is due or blocked",
        ("Name", "Type", "Status"),
        [(item["name"], item["kind"], item["standing"]) for item in view["equipment"]],
    )
    click.secho("Next", bold=True)
    for advice in view["next"]:
        console().print(with_commands(advice["text"]))
        click.secho(f"  {command_of(advice['command'])}", dim=True)
