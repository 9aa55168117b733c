"""Ask the operator about a run's findings in the terminal, while the run can still be corrected."""

from functools import partial

import click

from daq.audit.impact import store_change
from daq.cli import run_report
from daq.cli.command import echo
from daq.engine.corrections import EQUIPMENT_KEYS, CorrectRunRequest, correct_run, entered_values
from daq.engine.run_changes import RepeatRequest, repeat_step
from daq.findings.rules import findings_about
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.runs.run import Run
from daq.runs.steps import CONFIRM_RESULT


def ask_about_findings(lab: Lab, run: Run, asked: set[str]) -> Run:
    """Show each finding that is not in `asked`, and offer a change. Return the updated run."""
    while True:
        with lab.reading() as records:
            run = run.load(records, run.id)
            findings = findings_about(records, run)
        own = (
            finding for finding in findings if finding.needs_attention and finding.run == run.name
        )
        if not (pending := next((finding for finding in own if finding.fact not in asked), None)):
            return run
        asked.add(pending.fact)
        click.echo()
        run_report.print_findings([pending.as_json()])
        offer_changes(lab, run, "leave the finding for the reviewer", show_points=False)


def offer_changes(lab: Lab, run: Run, default_action: str, *, show_points: bool = True) -> bool:
    """Offer to correct a value or repeat a step. Return whether the operator chose either.

    `default_action` completes the prompt "or press Enter to ...".
    """
    with lab.reading() as records:
        preview = run.preview(records) if show_points and run.next is CONFIRM_RESULT else None
    if preview:
        click.secho(f"\n{run.title(CONFIRM_RESULT)}", bold=True)
        run_report.print_report(preview, good=preview.good)
    choices = {"c": "c to correct an entry"} | ({"r": "r to repeat a step"} if run.done else {})
    choice = click.prompt(
        f"Type {', '.join(choices.values())}, or press Enter to {default_action}",
        default="",
        show_default=False,
        type=click.Choice(["", *choices], case_sensitive=False),
        show_choices=False,
    )
    try:
        if choice:
            filling = _prompt_filling(run) if run.next is CONFIRM_RESULT else None
            _prompt_correction(lab, run, filling) if choice == "c" else _prompt_repeat(
                lab, run, filling
            )
    except (Refused, OutsideMethod) as error:
        echo(str(error), fg="red")
    return bool(choice)


def _prompt_filling(run: Run) -> int:
    last = run.record.fillings
    return int(
        click.prompt(
            "Filling number (0 is the empty weighing)", type=click.IntRange(0, last), default=last
        )
    )


def _prompt_repeat(lab: Lab, run: Run, filling: int | None) -> None:
    request = RepeatRequest.parse(reason=click.prompt("Reason"), filling=filling, turn=run.turn)
    store_change(lab, partial(repeat_step, name=run.name, request=request))


def _prompt_correction(lab: Lab, run: Run, filling: int | None) -> None:
    click.echo("Press Enter to keep a value.")
    if filling is None and run.done:
        filling = run.last_step.filling
    with lab.reading() as records:
        steps = [step for step in run.done if run.sample or step.filling == filling]
        entered = [(step, *pair) for step in steps for pair in entered_values(records, run, step)]
    values = {
        manual_input.field: click.prompt(
            f"{step.action.title}: {manual_input.label}", default=f"{value:f}"
        )
        for step, manual_input, value in entered
    }
    apparatus = click.prompt(run.apparatus.capitalize(), default=run.equipment.name)
    request = CorrectRunRequest.parse(
        **values,
        **{EQUIPMENT_KEYS[run.apparatus]: apparatus},
        filling=None if run.sample else filling,
        sample=click.prompt("Sample ID", default=run.sample.name) if run.sample else None,
        product=click.prompt("Product", default=run.record.product) if run.sample else None,
        reason=click.prompt("Reason", default="data entry error"),
    )
    store_change(lab, partial(correct_run, name=run.name, request=request))
    click.secho("The run was corrected. The old values remain in the records.", fg="green")
