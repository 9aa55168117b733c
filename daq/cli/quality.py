"""The commands of quality control, and the two that look over the whole lab."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial

import click

from daq.audit import check_liquid_removal
from daq.audit.impact import Impact, carry_out, impact_view
from daq.cli.changes import make_change, print_reach
from daq.cli.command import Call, with_call
from daq.cli.confirming import confirm_warnings
from daq.cli.display import console, print_section, print_table
from daq.cli.options import DATE, NUMBER, accept_option, balance_option
from daq.cli.runs import go_on, report
from daq.cli.starting import start_run
from daq.engine.start import Setup, start_unless_open
from daq.engine.steps import do_step
from daq.lab import text
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.water_check import WaterCheck
from daq.quality.charts import Chart, check_liquid_warnings, histories, set_check_liquid
from daq.runs.checks import ANY
from daq.runs.run import Run
from daq.runs.steps import Entry
from daq.todo import Status, status_view

_FORMATS = {"g/mL": ".5f", "mg": "+z.2f", "mL": ".5f"}


@click.group()
def qc() -> None:
    """Balance checks, water checks, check liquids and control charts."""


@qc.command()
@click.argument("weight")
@balance_option
@click.option("--now", is_flag=True, help="The weight is on the pan: read the balance at once.")
@click.option("--value", metavar="V", help="A manual balance's reading in g. Implies --now.")
@accept_option
@with_call
def check(
    call: Call, weight: str, balance: str, now: bool, value: str | None, accept: str | None
) -> None:
    """Check the balance against a check weight. A failure blocks it until a check passes.

    In a terminal you are guided through it. Scripts give --now or --value, or go on with `step`.
    """
    _check(call, BalanceCheck, weight, Setup(balance), Entry(value=value), now, accept)


@qc.command()
@click.argument("meter")
@click.option("--now", is_flag=True, help="The cell is full of water: measure it at once.")
@click.option("--value", metavar="V", help="A manual meter's reading in g/mL. Implies --now.")
@click.option("--temperature", metavar="T", help="That of a manual meter's cell, in °C.")
@accept_option
@with_call
def water(call: Call, meter: str, now: bool, accept: str | None, **typed: str | None) -> None:
    """Check a density meter with water. A failure blocks it until a check passes."""
    _check(call, WaterCheck, meter, Setup(), Entry(**typed), now, accept)


def _check(
    call: Call,
    procedure: type[Run],
    name: str,
    setup: Setup,
    entry: Entry,
    now: bool,
    accept: str | None,
) -> None:
    at_once = now or entry != Entry()
    if accept is not None and not at_once:
        raise click.UsageError("--accept goes with --now or --value.")
    lab, run = start_run(
        call, setup, lambda lab, setup: start_unless_open(lab, procedure, name, setup)
    )
    if not at_once:
        go_on(call, lab, run)
        return
    reasons = None if accept is None else {ANY: accept}
    run = do_step(lab, run.name, entry, accept=reasons)
    report(call, lab, run, last_steps=1, judge=True)


@qc.command()
@click.argument("sample")
@click.option("--density", type=NUMBER, help="Known: g/mL at 20 °C, in vacuo.")
@click.option("--remove", is_flag=True, help="Make the check liquid an ordinary sample again.")
@click.option("--reason", metavar="TEXT", help="Required with --remove.")
@with_call
def liquid(
    call: Call, sample: str, density: Decimal | None, remove: bool, reason: str | None
) -> None:
    """Make a sample a check liquid, whose determinations are charted against a known density.

    --remove undoes this, and clears the findings that the check liquid caused. If that changes the
    status of a test certificate and the laboratory has accounts, a reviewer's password is required.
    """
    if remove and reason is not None and density is None:
        _remove_liquid(call, sample, reason)
    elif density is not None and not remove and reason is None:
        _set_liquid(call, sample, density)
    else:
        raise click.UsageError("Use either --density, or --remove with --reason.")


def _remove_liquid(call: Call, sample: str, reason: str) -> None:
    lab, change = call.lab(), partial(check_liquid_removal.remove, name=sample, reason=reason)
    reviewed = bool(carry_out(lab, change, dry_run=True)["certificates"])
    if changed := make_change(call, lab, change, False, reviewed=reviewed):
        name = text.name(sample, "The sample's name")
        call.answer(
            {"sample": name, "removed": True, "reached": changed},
            f"{name} is no longer a check liquid.",
        )


def _set_liquid(call: Call, sample: str, density: Decimal) -> None:
    lab = call.lab()
    with lab.reading() as records:
        warnings = check_liquid_warnings(records, sample)
    confirm_warnings(call, warnings, "Make this sample a check liquid?")
    with lab.writing() as ledger:
        name = set_check_liquid(ledger, sample, density).name
    call.answer(
        {"sample": name, "density_20c_g_ml": density, "warnings": warnings},
        f"{name} is a check liquid of {density} g/mL. Measure it as any sample, "
        f"and see `pycnolab qc history {text.quoted(name)}`.\n"
        f"To undo: `pycnolab qc liquid {text.quoted(name)} --remove --reason TEXT`.",
    )


@qc.command()
@click.argument("name", required=False)
@click.option(
    "--limit", type=click.IntRange(1, 10**9), default=50, show_default=True, help="Runs to go back."
)
@with_call
def history(call: Call, name: str | None, limit: int) -> None:
    """Print control charts: all, or those of one check liquid or piece of equipment."""
    with call.lab().reading() as records:
        charts = histories(records, name, limit=limit)
    nothing = (
        "Nothing is charted yet. Points come from `pycnolab qc check`, from calibrations that "
        "pass, and from measuring a `pycnolab qc liquid`."
    )
    call.answer({"charts": charts}, (lambda: _print_charts(charts)) if charts else nothing)


@click.command()
@click.argument("equipment")
@click.option("--since", type=DATE, help="The first day in doubt. Default: all its life.")
@with_call
def impact(call: Call, equipment: str, since: date | None) -> None:
    """List every result, certificate and recorded conversion that rests on some equipment."""
    with call.lab().reading() as records:
        view = impact_view(records, equipment, since)
    call.answer(view, lambda: _print_impact(view))


@click.command()
@with_call
def status(call: Call) -> None:
    """Show the open runs, what is due or blocked, and what to do next."""
    lab = call.lab()
    with lab.reading() as records:
        view = status_view(lab, records)
    call.answer(view, lambda: _print_status(view))


def _print_charts(charts: Sequence[Chart]) -> None:
    for number, chart in enumerate(charts):
        style = _FORMATS[chart["unit"]]
        warning, action = (
            f"{lower:{style}} to {upper:{style}}"
            for lower, upper in (chart["warning"], chart["action"])
        )
        click.secho("\n" * bool(number) + chart["title"], bold=True)
        click.echo(f"Centre {chart['centre']:{style}}; warning {warning}; action {action}.")
        print_table(
            ("Run", "Date", f">{chart['unit']}", "State"),
            (
                (
                    point["run"],
                    point["date"],
                    format(point["value"], style),
                    point["state"] + ", simulated" * point["simulated"],
                )
                for point in chart["points"]
            ),
        )
        if chart["signal"]:
            click.secho(f"Out of control. {chart['signal']}", fg="red")


def _print_impact(view: Impact) -> None:
    print_reach(view)
    since = f" since {view['since']}" if view["since"] else ""
    click.echo(
        f"Resting on {view['equipment']}{since}: results {len(view['results'])}, "
        f"certificates {len(view['certificates'])}, conversions {len(view['conversions'])}."
    )
    if view["open_runs"]:
        click.echo(f"Open runs that have used it: {', '.join(view['open_runs'])}.")
    if view["unattributed_runs"]:
        click.secho(
            f"Runs from sheets{since}: {view['unattributed_runs']}. A sheet names no instruments, "
            f"so check by hand whether they used this {view['kind']}.",
            fg="yellow",
        )


def _wait(left_s: float) -> str:
    return text.minutes(left_s + 1) if left_s else ""


def _print_status(view: Status) -> None:
    print_section(
        "Open runs",
        ("Run", "What", "Next step", "Wait"),
        [
            (run["run"], run["what"], run["title"], _wait(run["wait_s"]))
            for run in view["open_runs"]
        ],
    )
    print_section(
        "Due or blocked",
        ("Name", "Kind", "Standing"),
        [(item["name"], item["kind"], item["standing"]) for item in view["equipment"]],
    )
    click.secho("Next", bold=True)
    for advice in view["next"]:
        console().print(advice["text"])
        click.secho(f"  {advice['command']}", dim=True)
