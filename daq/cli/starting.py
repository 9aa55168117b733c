"""Starting a run in the terminal, with the questions about its instruments."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import click
from click.core import ParameterSource

from daq.cli.command import Call
from daq.engine.instrument_choice import InstrumentsNotSelected
from daq.engine.linking import answer_link_question
from daq.engine.run_instruments import instruments_of
from daq.engine.start import EquipmentNotLinked, Setup
from daq.equipment.instruments import describe_equipment
from daq.lab.folder import Lab
from daq.runs.run import Run


def start_run(call: Call, setup: Setup, begin: Callable[[Lab, Setup], Run]) -> tuple[Lab, Run]:
    """Call `begin` until no question remains. Return the lab with any new links, and the run."""
    lab = call.lab()
    if call.interactive:
        setup = replace(
            setup,
            attended=True,
            balance=setup.balance if _was_given("balance") else None,
            thermometer=setup.thermometer if _was_given("thermometer") else None,
        )
    while True:
        try:
            return lab, begin(lab, setup)
        except InstrumentsNotSelected as unselected:
            for kind, options, explanation in unselected.questions:
                name = options[_choose(f"{explanation} Which {kind} is in use?".strip(), options)]
                if kind == "balance":
                    setup = replace(setup, balance=name)
                else:
                    setup = replace(setup, thermometer=name)
        except EquipmentNotLinked as unlinked:
            for name, items in unlinked.candidates.items():
                with lab.reading() as records:
                    labels = [describe_equipment(records, item) for item in items]
                question = f"Which equipment is “{name}”? The answer is saved for later runs."
                index = _choose(question, [*labels, "None of these (no calibration correction)"])
                equipment = items[index].name if index < len(items) else None
                settings = answer_link_question(lab, name, items[0].kind, equipment)
                lab = replace(lab, settings=settings)


def print_instruments(lab: Lab, run: Run) -> None:
    """Name the run's instruments, with their equipment and calibration certificates."""
    with lab.reading() as records:
        for each in instruments_of(records, lab.settings, run):
            facts = ", ".join(filter(None, (each.equipment, each.calibration)))
            click.echo(f"{each.kind.capitalize()} “{each.name}”: {facts}")


def _was_given(option: str) -> bool:
    """Whether the user typed the option. Its default applies only to scripts."""
    return click.get_current_context().get_parameter_source(option) is ParameterSource.COMMANDLINE


def _choose(question: str, options: Sequence[str]) -> int:
    """Return the index of the selected option. There is no default, so Enter selects nothing."""
    click.secho(question, bold=True)
    for number, option in enumerate(options, 1):
        click.echo(f"  {number}. {option}")
    return int(click.prompt("Number", type=click.IntRange(1, len(options)))) - 1
