"""Guide an operator through a run in the terminal."""

import time
from contextlib import suppress
from datetime import UTC, datetime

import click
from rich.live import Live
from rich.text import Text

from daq.audit.bench_steps import check_zero, perform_step
from daq.cli import run_report
from daq.cli.command import echo
from daq.cli.display import console
from daq.cli.finding_prompts import ask_about_findings, offer_changes
from daq.cli.waiting import (
    can_be_polled,
    count_down,
    format_reading,
    read_load_g,
    wait_for_new_load,
    wait_for_reading,
)
from daq.engine.between_steps import StartWaitRequest, ZeroCheckRequest, start_wait
from daq.engine.run_instruments import instruments_of
from daq.equipment.instruments import settings_of
from daq.lab.errors import Conflict, Refused, message_of
from daq.lab.findings import UnresolvedFindings
from daq.lab.folder import Lab
from daq.lab.text import format_minutes
from daq.methods.errors import OutsideMethod
from daq.runs import waits
from daq.runs.checks import CONFIRMED, Check, ReasonRequired
from daq.runs.run import Run
from daq.runs.steps import CONFIRM_RESULT, Step, StepEntry
from daq.runs.waits import LOADED_G
from drivers.errors import InstrumentError
from drivers.reading import Reading
from drivers.settings import InstrumentSettings


def guide_run(lab: Lab, run: Run) -> Run:
    """Prompt for each step until the run ends or the operator leaves. Return the updated run."""
    _print_instruments(lab, run)
    run_report.print_heading(run)
    click.echo(
        "You can press Ctrl-C to stop, and the run stays open. To continue later: `pycnolab "
        f"resume {run.name}`."
    )
    try:
        asked: set[str] = set()
        guided_since = datetime.now(UTC)
        while (run := ask_about_findings(lab, run, asked)).next:
            if run.next is not CONFIRM_RESULT:
                _guide_step(lab, run, run.next, guided_since)
            elif not offer_changes(lab, run, "store the result"):
                with suppress(Conflict):
                    perform_step(lab, run.name, StepEntry(), turn=run.turn)
    except (click.Abort, KeyboardInterrupt):
        click.echo()
        with lab.reading() as records:
            run = run.load(records, run.id)
    click.echo()
    return run


def _print_instruments(lab: Lab, run: Run) -> None:
    """Print the run's instruments, with their equipment and calibration certificates."""
    with lab.reading() as records:
        for instrument in instruments_of(records, lab.settings, run):
            facts = ", ".join(filter(None, (instrument.equipment, instrument.calibration)))
            click.echo(f"{instrument.kind.capitalize()} “{instrument.name}”: {facts}")


def _guide_step(lab: Lab, run: Run, step: Step, guided_since: datetime) -> None:
    settings = settings_of(lab, run.instrument_name(step), step.action.instrument)
    click.secho(f"\n{run.title(step)}", bold=True)
    console().print(run.instruction(step))
    reasons = _wait_before_step(lab, run, step, settings, guided_since)
    labels = step.action.required_fields(manual=settings.kind is None)
    if not labels:
        _prompt_to_read(run, step, settings)
    entry = StepEntry(**{name: click.prompt(label) for name, label in labels.items()})

    while True:
        try:
            run = _do_step_live(lab, run, step, entry, reasons)
        except ReasonRequired as failed:
            if _ask_reasons(failed, reasons):
                continue
        except UnresolvedFindings as unresolved:
            echo(str(unresolved), fg="red")
            offer_changes(lab, run, "try the step again")
        except Conflict as conflict:
            echo(str(conflict), fg="yellow")
        except (Refused, OutsideMethod, InstrumentError) as error:
            echo(message_of(error), fg="red")
        else:
            click.secho(f"Recorded: {run.describe_attempt(run.attempts[-1])}", fg="green")
            if step.action.unit == "g":
                _check_zero(lab, run, settings)
        return


def _prompt_to_read(run: Run, step: Step, settings: InstrumentSettings) -> None:
    prompt = "Press Enter to weigh" if step.action.unit == "g" else "Press Enter to measure"
    if settings.mode == "print-key" and settings.kind == "meter":
        prompt += ". Then start the measurement on the meter, or press its print key"
    elif settings.mode == "print-key":
        span_s = run.settings.stability_span_s
        prompt += f". Then press the print key three times, over {span_s:g} s or more"
    click.prompt(prompt, default="", show_default=False)


def _wait_before_step(
    lab: Lab, run: Run, step: Step, settings: InstrumentSettings, guided_since: datetime
) -> dict[str, str]:
    """Time the step's wait, or return the operator's confirmation that the wait has passed."""
    if _confirms_earlier_wait(run, step, settings, guided_since):
        return {waits.wait_confirmation(run).code: CONFIRMED}
    count_down(_record_wait_start(lab, run, step, settings, guided_since), settings)
    return {}


def _confirms_earlier_wait(
    run: Run, step: Step, settings: InstrumentSettings, guided_since: datetime
) -> bool:
    """Ask whether a wait that nobody started has passed, unless the answer is known."""
    if (
        not (step.action.waits_in_balance_case and run.wait_s)
        or run.wait_was_started
        or run.is_weighed_again(step)
    ):
        return False
    if run.remaining_wait_s(guided_since) or read_load_g(settings) == 0:
        return False
    return _ask_to_confirm(waits.wait_confirmation(run))


def _ask_to_confirm(question: Check) -> bool:
    return click.confirm(f"Confirm: {question.confirmation}", default=False)


def _record_wait_start(
    lab: Lab, run: Run, step: Step, settings: InstrumentSettings, guided_since: datetime
) -> Run:
    """Record the start of the wait, when the pycnometer is in the balance case or the bath.

    ISO 5281 counts the wait from hanging the pycnometer, not from filling it. Time spent at earlier
    prompts therefore does not count.
    """
    name, has_waited = (
        run.equipment.name,
        run.is_weighed_again(step) and not run.remaining_wait_s(guided_since),
    )
    if run.wait_was_started or has_waited or not run.wait_s:
        return run
    if step.action.waits_in_bath or not can_be_polled(settings):
        where = "is in the bath" if step.action.waits_in_bath else "is in the balance case"
        click.prompt(f"Press Enter when {name} {where}", default="", show_default=False)
    else:
        wait_for_new_load(settings, name)
    with suppress(Conflict):  # the step reports the conflict
        return start_wait(lab, run.name, StartWaitRequest(turn=run.turn))
    return run


def _check_zero(lab: Lab, run: Run, settings: InstrumentSettings) -> None:
    instruction, value = f"Take {run.equipment.name} off the balance.", None
    while True:
        if can_be_polled(settings):
            prompt = (
                f"{instruction} pycnolab then checks that the empty balance reads zero. To skip "
                "this zero check, press Enter."
            )
            if not wait_for_reading(settings, lambda reading: reading.value < LOADED_G, prompt):
                return
        elif settings.kind:
            if not click.confirm(
                f"{instruction} Do you want to check the zero with the balance's print key?",
                default=True,
            ):
                return
        else:
            prompt = f"{instruction} Zero reading (g), or press Enter to skip the check"
            if not (value := click.prompt(prompt, default="", show_default=False).strip()):
                return
        try:
            request = ZeroCheckRequest(value=value, turn=run.turn)
            run_report.print_zero(check_zero(lab, run.name, request))
        except (Refused, InstrumentError) as error:
            echo(message_of(error), fg="red")
            if not isinstance(error, Conflict) and click.confirm("Try again?", default=True):
                continue
        return


def _ask_reasons(failed: ReasonRequired, reasons: dict[str, str]) -> bool:
    """Add a reason for each failed check to `reasons`. Return False if the operator declines."""
    for check in failed.failed_checks:
        click.secho(check.text, fg="yellow")
        if check.confirmation:
            if not _ask_to_confirm(check):
                return False
            reasons[check.code] = CONFIRMED
            continue
        prompt = "Reason to continue, which is recorded as a deviation (or press Enter to go back)"
        if not (reason := click.prompt(prompt, default="", show_default=False).strip()):
            return False
        reasons[check.code] = reason
    return True


def _do_step_live(lab: Lab, run: Run, step: Step, entry: StepEntry, reasons: dict[str, str]) -> Run:
    started = time.monotonic()
    with Live(console=console(), transient=True) as live:

        def show(reading: Reading) -> None:
            line = format_reading(reading)
            if step.action.instrument == "thermometer":
                left_s = max(run.settings.bath_window_s - (time.monotonic() - started), 0)
                line += f"   time remaining: {format_minutes(left_s)}"
            live.update(Text(line), refresh=True)

        return perform_step(
            lab, run.name, entry, accept=reasons, turn=run.turn, interactive=True, on_reading=show
        )
