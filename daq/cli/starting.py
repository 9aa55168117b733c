"""Start a run in the terminal, and ask the questions about its instruments."""

from collections.abc import Sequence
from dataclasses import replace

import click
from click.core import ParameterSource

from daq.cli.command import Invocation
from daq.engine.instrument_choice import InstrumentsNotSelected
from daq.engine.linking import answer_link_question
from daq.engine.run_instruments import instruments_of
from daq.engine.start import EquipmentNotLinked, RunSetup
from daq.engine.start_requests import StartRequest
from daq.equipment.instruments import describe_equipment
from daq.lab.folder import Lab
from daq.runs.run import Run


def start_run(call: Invocation, request: StartRequest) -> tuple[Lab, Run]:
    """Start a run, and ask each open question. Return the lab with any new links, and the run."""
    lab = call.lab()
    defaulted = {kind for kind in ("balance", "thermometer") if not _was_given(kind)}
    request = request.parse(**request.model_dump(exclude=defaulted))
    while True:
        try:
            return lab, request.start(lab, RunSetup(interactive=call.interactive))
        except InstrumentsNotSelected as unselected:
            for kind, options, explanation in unselected.questions:
                name = options[
                    _prompt_for_option(f"{explanation} Which {kind} is in use?".strip(), options)
                ]
                request = request.model_copy(update={kind: name})
        except EquipmentNotLinked as unlinked:
            for name, items in unlinked.candidates.items():
                with lab.reading() as records:
                    labels = [describe_equipment(records, item) for item in items]
                question = f"Which equipment is “{name}”? The answer is saved for later runs."
                index = _prompt_for_option(
                    question, [*labels, "None of these (no calibration correction)"]
                )
                equipment = items[index].name if index < len(items) else None
                settings = answer_link_question(lab, name, items[0].kind, equipment)
                lab = replace(lab, settings=settings)


def print_instruments(lab: Lab, run: Run) -> None:
    """Print the run's instruments, with their equipment and calibration certificates."""
    with lab.reading() as records:
        for instrument in instruments_of(records, lab.settings, run):
            facts = ", ".join(filter(None, (instrument.equipment, instrument.calibration)))
            click.echo(f"{instrument.kind.capitalize()} “{instrument.name}”: {facts}")


def _was_given(option: str) -> bool:
    """Return whether the user entered the option. Its default applies only to scripts."""
    return click.get_current_context().get_parameter_source(option) is ParameterSource.COMMANDLINE


def _prompt_for_option(question: str, options: Sequence[str]) -> int:
    """Return the index of the selected option. There is no default, so Enter selects nothing."""
    click.secho(question, bold=True)
    for number, option in enumerate(options, 1):
        click.echo(f"  {number}. {option}")
    return int(click.prompt("Number", type=click.IntRange(1, len(options)))) - 1
