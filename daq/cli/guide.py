"""Guiding an operator through a run, in a terminal."""

import time
from contextlib import suppress
from datetime import UTC, datetime

import click
from rich.live import Live
from rich.text import Text

from daq.bench.steps import do_step
from daq.cli import run_report
from daq.cli.asking import ask_about_doubts, offer_a_way_back
from daq.cli.display import console
from daq.equipment.instruments import settings_of
from daq.lab.errors import Conflict, Refused
from daq.lab.findings import Doubted
from daq.lab.folder import Lab
from daq.lab.text import minutes
from daq.methods.errors import OutsideMethod
from daq.runs.checks import SoftCheck
from daq.runs.run import Run
from daq.runs.steps import GIVE_VERDICT, Entry, Step
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.reading import Reading
from drivers.settings import InstrumentSettings

_GLANCE_EVERY_S = 2.0


def guide(lab: Lab, run: Run) -> Run:
    """Lead through the steps until the run ends or the operator leaves it."""
    run_report.print_heading(run)
    click.echo(f"Ctrl-C leaves the run open; `pycnolab resume {run.name}` takes it up again.")
    try:
        asked: set[str] = set()
        while (run := ask_about_doubts(lab, run, asked)).next:
            if run.next is not GIVE_VERDICT:
                _lead_step(lab, run, run.next)
            elif not offer_a_way_back(lab, run, "gives the verdict"):
                with suppress(Conflict):
                    do_step(lab, run.name, Entry(), turn=run.turn)
    except (click.Abort, KeyboardInterrupt):
        click.echo()
        with lab.reading() as records:
            run = run.load(records, run.id)
    click.echo()
    return run


def _lead_step(lab: Lab, run: Run, step: Step) -> None:
    settings = settings_of(lab, run.instrument_name(step), step.action.instrument)
    click.secho(f"\n{run.title(step)}", bold=True)
    console().print(run.instruction(step))
    _count_down(run, settings)
    wanted = step.action.needs(manual=settings.kind is None)
    if not wanted:
        click.prompt("Press Enter to weigh", default="", show_default=False)
    entry = Entry(**{name: click.prompt(label) for name, label in wanted.items()})

    reasons: dict[str, str] = {}
    while True:
        try:
            run = _do_step_live(lab, run, step, entry, reasons)
        except SoftCheck as check:
            if _ask_reasons(check, reasons):
                continue
        except Doubted as doubted:
            click.secho(str(doubted), fg="red")
            offer_a_way_back(lab, run, "tries the step again")
        except Conflict as conflict:
            click.secho(str(conflict), fg="yellow")
        except (Refused, OutsideMethod, InstrumentError) as error:
            click.secho(str(error), fg="red")
        else:
            click.secho(f"Recorded: {run.in_words(run.attempts[-1])}", fg="green")
        return


def _ask_reasons(check: SoftCheck, reasons: dict[str, str]) -> bool:
    for unmet in check.unmet:
        click.secho(unmet.text, fg="yellow")
        prompt = "A reason to go on, recorded as a deviation (Enter alone goes back)"
        if not (reason := click.prompt(prompt, default="", show_default=False).strip()):
            return False
        reasons[unmet.code] = reason
    return True


def _do_step_live(lab: Lab, run: Run, step: Step, entry: Entry, reasons: dict[str, str]) -> Run:
    started = time.monotonic()
    with Live(console=console(), transient=True) as live:

        def show(reading: Reading) -> None:
            line = _in_words(reading)
            if step.action.instrument == "thermometer":
                left_s = max(run.settings.bath_window_s - (time.monotonic() - started), 0)
                line += f"   watching for {minutes(left_s)} more"
            live.update(Text(line), refresh=True)

        return do_step(
            lab, run.name, entry, accept=reasons, turn=run.turn, look_first=True, on_reading=show
        )


def _count_down(run: Run, settings: InstrumentSettings) -> None:
    if not run.wait_left_s(datetime.now(UTC)):
        return
    glance, glanced_at = "", -_GLANCE_EVERY_S
    try:
        with Live(console=console(), transient=True) as live:
            while left_s := run.wait_left_s(datetime.now(UTC)):
                live.update(
                    Text(f"Wait {minutes(left_s + 1)}   {glance}   (Ctrl-C ends the wait early)"),
                    refresh=True,
                )
                if settings.kind and time.monotonic() - glanced_at >= _GLANCE_EVERY_S:
                    glance, glanced_at = _glance(settings), time.monotonic()
                time.sleep(min(left_s, 0.25))
        click.echo("\aThe wait is over.")
    except KeyboardInterrupt:
        click.echo("The wait is not over, so going on will take a reason. Ctrl-C again leaves.")


def _glance(settings: InstrumentSettings) -> str:
    """One reading for the eye. The port is let go at once, as other runs need it too."""
    try:
        with open_instrument(settings) as instrument:
            return _in_words(instrument.read())
    except InstrumentError:
        return f"no reading from the {settings.kind}"


def _in_words(reading: Reading) -> str:
    if reading.unit != "g":
        return f"{reading.value:.3f} °C"
    return f"{reading.value} g, {'stable' if reading.stable else 'settling'}"
