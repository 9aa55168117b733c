"""Guiding an operator through a run, in a terminal."""

import time
from contextlib import suppress
from datetime import UTC, datetime

import click
from rich.live import Live
from rich.text import Text

from daq.cli import run_report
from daq.cli.asking import ask_about_doubts, offer_a_way_back
from daq.cli.display import console
from daq.cli.waiting import (
    can_be_watched,
    count_down,
    in_words,
    read_load_g,
    watch_for,
    watch_for_new_load,
)
from daq.engine.between_steps import check_zero, start_wait
from daq.engine.steps import do_step
from daq.equipment.instruments import settings_of
from daq.lab.errors import Conflict, Refused
from daq.lab.findings import UnresolvedFindings
from daq.lab.folder import Lab
from daq.lab.text import minutes
from daq.methods.errors import OutsideMethod
from daq.runs import waits
from daq.runs.checks import CONFIRMED, Check, SoftCheck
from daq.runs.run import Run
from daq.runs.steps import GIVE_VERDICT, Entry, Step
from daq.runs.waits import LOADED_G
from drivers.errors import InstrumentError
from drivers.reading import Reading
from drivers.settings import InstrumentSettings


def guide(lab: Lab, run: Run) -> Run:
    """Lead through the steps until the run ends or the operator leaves it."""
    run_report.print_heading(run)
    click.echo(f"Ctrl-C leaves the run open; `pycnolab resume {run.name}` takes it up again.")
    try:
        asked: set[str] = set()
        began = datetime.now(UTC)
        while (run := ask_about_doubts(lab, run, asked)).next:
            if run.next is not GIVE_VERDICT:
                _lead_step(lab, run, run.next, began)
            elif not offer_a_way_back(lab, run, "gives the verdict"):
                with suppress(Conflict):
                    do_step(lab, run.name, Entry(), turn=run.turn)
    except (click.Abort, KeyboardInterrupt):
        click.echo()
        with lab.reading() as records:
            run = run.load(records, run.id)
    click.echo()
    return run


def _lead_step(lab: Lab, run: Run, step: Step, began: datetime) -> None:
    settings = settings_of(lab, run.instrument_name(step), step.action.instrument)
    click.secho(f"\n{run.title(step)}", bold=True)
    console().print(run.instruction(step))
    reasons = _wait(lab, run, step, settings, began)
    wanted = step.action.needs(manual=settings.kind is None)
    if not wanted:
        span_s = run.settings.stability_span_s
        then = f", and then the print key three times, over {span_s:g} s or more"
        verb = "weigh" if step.action.unit == "g" else "read it"
        words = f"Press Enter to {verb}" + then * (settings.mode == "print-key")
        click.prompt(words, default="", show_default=False)
    entry = Entry(**{name: click.prompt(label) for name, label in wanted.items()})

    while True:
        try:
            run = _do_step_live(lab, run, step, entry, reasons)
        except SoftCheck as check:
            if _ask_reasons(check, reasons):
                continue
        except UnresolvedFindings as doubted:
            click.secho(str(doubted), fg="red")
            offer_a_way_back(lab, run, "tries the step again")
        except Conflict as conflict:
            click.secho(str(conflict), fg="yellow")
        except (Refused, OutsideMethod, InstrumentError) as error:
            click.secho(str(error), fg="red")
        else:
            click.secho(f"Recorded: {run.in_words(run.attempts[-1])}", fg="green")
            if step.action.unit == "g":
                _check_zero(lab, run, settings)
        return


def _wait(
    lab: Lab, run: Run, step: Step, settings: InstrumentSettings, began: datetime
) -> dict[str, str]:
    """Time the step's wait, or return the operator's confirmation that the wait has passed."""
    if _confirms_earlier_wait(run, step, settings, began):
        return {waits.confirmation(run).code: CONFIRMED}
    count_down(_timed(lab, run, step, settings, began), settings)
    return {}


def _confirms_earlier_wait(
    run: Run, step: Step, settings: InstrumentSettings, began: datetime
) -> bool:
    """Ask whether a wait that nobody started has passed, unless the answer is known."""
    if not (step.action.waits and run.wait_s) or run.is_timed or run.is_weighed_again(step):
        return False
    if run.wait_left_s(began) or read_load_g(settings) == 0:
        return False
    return _confirm(waits.confirmation(run))


def _confirm(question: Check) -> bool:
    return click.confirm(f"Confirm: {question.confirmation}", default=False)


def _timed(lab: Lab, run: Run, step: Step, settings: InstrumentSettings, began: datetime) -> Run:
    """ISO 5281 counts from the hanging, not from the filling.

    Time that passed at the guide's own prompts is no time in the balance case.
    """
    name, has_waited = run.equipment.name, run.is_weighed_again(step) and not run.wait_left_s(began)
    if run.is_timed or has_waited or not run.wait_s:
        return run
    if step.action.soaks or not can_be_watched(settings):
        where = "stands in the bath" if step.action.soaks else "hangs in the case"
        click.prompt(f"Press Enter when {name} {where}", default="", show_default=False)
    else:
        watch_for_new_load(settings, name)
    with suppress(Conflict):  # the step will say so
        return start_wait(lab, run.name, turn=run.turn)
    return run


def _check_zero(lab: Lab, run: Run, settings: InstrumentSettings) -> None:
    lift, value = f"Take {run.equipment.name} off the balance", None
    while True:
        if can_be_watched(settings):
            words = f"{lift}, and the empty pan is read. Enter leaves that out."
            if not watch_for(settings, lambda reading: reading.value < LOADED_G, words):
                return
        elif settings.kind:
            if not click.confirm(f"{lift}. Read the empty pan, at the print key?", default=True):
                return
        else:
            words = f"{lift}. The empty pan, g (Enter alone leaves it out)"
            if not (value := click.prompt(words, default="", show_default=False).strip()):
                return
        try:
            run_report.print_zero(check_zero(lab, run.name, value, turn=run.turn))
        except (Refused, InstrumentError) as error:
            click.secho(str(error), fg="red")
            if not isinstance(error, Conflict) and click.confirm("Try again?", default=True):
                continue
        return


def _ask_reasons(check: SoftCheck, reasons: dict[str, str]) -> bool:
    for unmet in check.unmet:
        click.secho(unmet.text, fg="yellow")
        if unmet.confirmation:
            if not _confirm(unmet):
                return False
            reasons[unmet.code] = CONFIRMED
            continue
        prompt = "A reason to go on, recorded as a deviation (Enter alone goes back)"
        if not (reason := click.prompt(prompt, default="", show_default=False).strip()):
            return False
        reasons[unmet.code] = reason
    return True


def _do_step_live(lab: Lab, run: Run, step: Step, entry: Entry, reasons: dict[str, str]) -> Run:
    started = time.monotonic()
    with Live(console=console(), transient=True) as live:

        def show(reading: Reading) -> None:
            line = in_words(reading)
            if step.action.instrument == "thermometer":
                left_s = max(run.settings.bath_window_s - (time.monotonic() - started), 0)
                line += f"   watching for {minutes(left_s)} more"
            live.update(Text(line), refresh=True)

        return do_step(
            lab, run.name, entry, accept=reasons, turn=run.turn, look_first=True, on_reading=show
        )
