"""The commands that start, advance and list runs."""

from collections.abc import Callable, Iterable
from datetime import date

import click

from daq.cli import run_report
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.options import (
    DATE,
    accept_option,
    balance_option,
    reason_option,
    room_option,
    thermometer_option,
)
from daq.cli.starting import print_instruments, start_run
from daq.engine import amend, between_steps, search
from daq.engine.start import Setup, start_calibration, start_determination
from daq.engine.steps import do_step
from daq.findings.run_views import outcome, report_of, run_view
from daq.lab.folder import Lab
from daq.procedures import VESSELS
from daq.runs.checks import ANY
from daq.runs.run import Run
from daq.runs.steps import Entry


def report(
    call: Call, lab: Lab, run: Run, *, last_steps: int | None = 0, judge: bool = False
) -> None:
    """Print a run with its last steps (None: all). With `judge`, a bad verdict exits with 1."""
    with lab.reading() as records:
        view = run_view(records, run, lab.settings)
        told = report_of(records, run)

    def for_people() -> None:
        run_report.print_heading(run)
        first = 0 if last_steps is None else len(run.attempts) - last_steps
        run_report.print_steps(run, run.attempts[first:])
        run_report.print_standing(run, view, told)

    call.answer(view, for_people)
    if judge and run.result and not run.passed:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def apparatus_options(
    command: Callable[..., None], kinds: Iterable[str] = VESSELS
) -> Callable[..., None]:
    """One for each kind; as a rule, for each method of measuring a sample."""
    for kind in reversed([*kinds]):
        command = click.option(f"--{kind}", metavar="NAME", help=f"With this {kind}.")(command)
    return command


def go_on(call: Call, lab: Lab, run: Run) -> None:
    if call.interactive and run.next:
        from daq.cli.guide import guide  # a script should not wait for rich to load

        print_instruments(lab, run)
        run = guide(lab, run)
    report(call, lab, run, judge=True)


def _find(lab: Lab, name: str) -> Run:
    with lab.reading() as records:
        return search.find_run(records, name)


@click.command()
@click.argument("pycnometer")
@click.option("--points", default=4, show_default=True, help="How many fillings of water.")
@balance_option
@thermometer_option
@room_option
@with_call
def calibrate(
    call: Call, pycnometer: str, points: int, balance: str, thermometer: str, room: str | None
) -> None:
    """Start the calibration of a pycnometer with water.

    A bicapillary one takes 4 fillings or more (ISO 5281, 6.2.3); one of fixed volume, 1 or more.

    In a terminal you are guided through it. Scripts go on with `step`.
    """
    lab, run = start_run(
        call,
        Setup(balance, thermometer, room=room),
        lambda lab, setup: start_calibration(lab, pycnometer, setup, points),
    )
    go_on(call, lab, run)


@click.command()
@click.argument("sample")
@click.option(
    "--product",
    required=True,
    help="benzene, toluene, o-, m- or p-xylene, or mixed-xylenes. In a fixed-volume pycnometer or "
    "a meter, also the rest of `product list`, or other.",
)
@apparatus_options
@balance_option
@thermometer_option
@room_option
@with_call
def measure(
    call: Call,
    sample: str,
    product: str,
    balance: str,
    thermometer: str,
    room: str | None,
    **apparatus: str | None,
) -> None:
    """Start one determination of a sample's density.

    ISO 5281 gives it at 20 °C; a fixed-volume pycnometer or a meter, where it was measured.

    In a terminal you are guided through it. Scripts go on with `step`.
    """
    lab, run = start_run(
        call,
        Setup(balance, thermometer, room=room),
        lambda lab, setup: start_determination(lab, sample, product, setup, **apparatus),
    )
    go_on(call, lab, run)


@click.command()
@click.argument("run")
@click.option("--left", metavar="X", help="The left arm's reading.")
@click.option("--right", metavar="Y", help="The right arm's reading.")
@click.option("--reading", metavar="R", help="The hydrometer's reading, in g/mL.")
@click.option("--value", metavar="V", help="A manual instrument's reading, in g, °C or g/mL.")
@click.option("--temperature", metavar="T", help="That of a manual meter's cell, in °C.")
@accept_option
@click.option(
    "--turn", type=int, help="Refuse unless the run's `turn` is still this, so a retry is safe."
)
@with_call
def step(call: Call, run: str, accept: str | None, turn: int | None, **typed: str | None) -> None:
    """Do the next step of a run."""
    lab = call.lab()
    reasons = None if accept is None else {ANY: accept}
    report(
        call,
        lab,
        do_step(lab, run, Entry(**typed), accept=reasons, turn=turn),
        last_steps=1,
        judge=True,
    )


@click.command("start-wait")
@click.argument("run")
@with_call
def start_wait(call: Call, run: str) -> None:
    """The vessel hangs in the balance case, or stands in the bath: the wait counts from now."""
    lab = call.lab()
    report(call, lab, between_steps.start_wait(lab, run))


@click.command("check-zero")
@click.argument("run")
@click.option("--value", metavar="V", help="A manual balance's reading, in g.")
@with_call
def check_zero(call: Call, run: str, value: str | None) -> None:
    """Read the empty pan after a run's last weighing.

    If the zero has moved, this exits with 1, and that weighing is to be done again.
    """
    lab = call.lab()
    checked = between_steps.check_zero(lab, run, value)
    if not call.as_json:
        run_report.print_zero(checked)
    report(call, lab, checked)
    if checked.zero_checks[-1].moved:
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command()
@click.argument("run")
@with_call
def resume(call: Call, run: str) -> None:
    """Be guided on from where a run stands."""
    lab = call.lab()
    go_on(call, lab, _find(lab, run))


@click.command()
@click.argument("run")
@with_call
def show(call: Call, run: str) -> None:
    """Print a run: its steps, and its result or what comes next."""
    lab = call.lab()
    report(call, lab, _find(lab, run), last_steps=None)


@click.command()
@click.argument("run")
@reason_option
@click.option(
    "--filling", type=click.IntRange(0), help="Both steps of this filling; 0 is the empty weighing."
)
@with_call
def repeat(call: Call, run: str, reason: str, filling: int | None) -> None:
    """Set a run's last step aside, so that it is done again. The first attempt is kept."""
    lab = call.lab()
    report(call, lab, amend.repeat(lab, run, reason, filling=filling))


@click.command()
@click.argument("run")
@reason_option
@with_call
def abandon(call: Call, run: str, reason: str) -> None:
    """Give up an open run. Its steps are kept."""
    lab = call.lab()
    report(call, lab, amend.abandon(lab, run, reason))


@click.command()
@click.argument("run")
@reason_option
@with_call
def withdraw(call: Call, run: str, reason: str) -> None:
    """Declare a finished run's result invalid, and with it all that rests on it."""
    lab = call.lab()
    report(call, lab, amend.withdraw(lab, run, reason))


@click.command()
@click.option("--open", "only_open", is_flag=True, help="Only the runs under way.")
@click.option("--sample", metavar="NAME")
@click.option(*(f"--{kind}" for kind in VESSELS), "name", metavar="NAME")
@click.option("--since", type=DATE, help="The first day, such as 2026-03-16.")
@click.option("--until", type=DATE, help="The last day.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@with_call
def runs(
    call: Call,
    only_open: bool,
    sample: str | None,
    name: str | None,
    since: date | None,
    until: date | None,
    limit: int,
) -> None:
    """List runs and their results, newest first."""
    lab = call.lab()
    with lab.reading() as records:
        found = search.find_runs(
            records,
            sample=sample,
            equipment_name=name,
            since=since,
            until=until,
            only_open=only_open,
            limit=limit + 1,
        )
        found, more = found[:limit], len(found) > limit
        views = [run_view(records, run, lab.settings) for run in found]
        rows = [
            (run.name, run.record.started_on, run.headline, outcome(records, run)) for run in found
        ]

    def for_people() -> None:
        from daq.cli.display import print_table

        print_table(("Run", "Date", "What", "Outcome"), rows)
        if more:
            click.echo("There are more. Narrow the search, or raise --limit.")

    nothing = "No runs found. `pycnolab calibrate` and `pycnolab measure` start them."
    call.answer({"runs": views, "more": more}, for_people if rows else nothing)
