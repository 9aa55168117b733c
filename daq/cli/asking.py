"""Asking an operator about a doubt, in a terminal, while the vessel is still in hand."""

import click

from daq.cli import run_report
from daq.engine import amend
from daq.engine.correcting import Correction, correct, typed_in
from daq.findings.findings import findings_about
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.runs.run import Run
from daq.runs.steps import GIVE_VERDICT


def ask_about_doubts(lab: Lab, run: Run, asked: set[str]) -> Run:
    """One at a time, and each once. Gives the run as it then stands."""
    while True:
        with lab.reading() as records:
            run = run.load(records, run.id)
            found = findings_about(records, run)
        own = (each for each in found if each.needs_attention and each.run == run.name)
        if not (doubt := next((each for each in own if each.fact not in asked), None)):
            return run
        asked.add(doubt.fact)
        click.echo()
        run_report.print_doubts([doubt.as_json()])
        offer_a_way_back(lab, run, "leaves it for the reviewer", points=False)


def offer_a_way_back(lab: Lab, run: Run, otherwise: str, *, points: bool = True) -> bool:
    """Whether the operator chose to change something."""
    with lab.reading() as records:
        preview = run.preview(records) if points and run.next is GIVE_VERDICT else None
    if preview:
        click.secho(f"\n{run.title(GIVE_VERDICT)}", bold=True)
        run_report.print_report(preview, good=preview.good)
    ways = {"c": "c corrects what was typed"} | ({"r": "r repeats a step"} if run.done else {})
    choice = click.prompt(
        f"{', '.join(ways.values())}, Enter {otherwise}",
        default="",
        show_default=False,
        type=click.Choice(["", *ways], case_sensitive=False),
        show_choices=False,
    )
    try:
        if choice:
            filling = _which_filling(run) if run.next is GIVE_VERDICT else None
            _correct(lab, run, filling) if choice == "c" else _repeat(lab, run, filling)
    except (Refused, OutsideMethod) as error:
        click.secho(str(error), fg="red")
    return bool(choice)


def _which_filling(run: Run) -> int:
    last = run.record.fillings
    return int(
        click.prompt("Which filling (0 is the empty)", type=click.IntRange(0, last), default=last)
    )


def _repeat(lab: Lab, run: Run, filling: int | None) -> None:
    amend.repeat(lab, run.name, click.prompt("Reason"), filling=filling, turn=run.turn)


def _correct(lab: Lab, run: Run, filling: int | None) -> None:
    click.echo("Enter alone keeps a value.")
    if filling is None and run.done:
        filling = run.last_step.filling
    with lab.reading() as records:
        steps = [step for step in run.done if run.sample or step.filling == filling]
        typed = [(step, *each) for step in steps for each in typed_in(records, run, step)]
    values = {
        sighting.field: click.prompt(f"{step.action.title}: {sighting.label}", default=f"{value:f}")
        for step, sighting, value in typed
    }
    apparatus = {
        run.apparatus: click.prompt(run.apparatus.capitalize(), default=run.equipment.name)
    }
    sample = click.prompt("Sample", default=run.sample.name) if run.sample else None
    product = click.prompt("Product", default=run.record.product) if run.sample else None
    given = Correction(values, None if run.sample else filling, sample, product, apparatus)
    reason = click.prompt("Reason", default="mistyped")
    with lab.writing() as ledger:
        correct(ledger, run.name, given, reason)
    click.secho("Corrected. The old value stays on record.", fg="green")
